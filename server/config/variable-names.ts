const NAMES = `
  args binary_remote_addr body_bytes_sent bytes_sent connection connection_requests content_length content_type
  document_root document_uri echo_client_request_headers echo_client_request_method echo_request_body
  echo_request_method echo_request_uri host hostname https is_args msec nginx_version pid pipe
  proxy_add_x_forwarded_for proxy_host proxy_port query_string realip_remote_addr realpath_root remote_addr remote_port
  remote_user request request_body request_body_file request_completion request_filename request_id request_length
  request_method request_time request_uri scheme server_addr server_name server_port server_protocol ssl_cipher
  ssl_protocol ssl_server_name status time_iso8601 time_local upstream_addr upstream_connect_time upstream_header_time
  upstream_response_length upstream_response_time upstream_status uri limit_rate upstream_bytes_sent
  upstream_bytes_received upstream_cache_status gzip_ratio http2 proxy_protocol_addr realip_remote_port ssl_session_reused`;

/** nginx's own variables. The pipeline has a reader for each. */
export const BUILT_IN_VARIABLES: ReadonlySet<string> = new Set(NAMES.trim().split(/\s+/));

export const CHANGEABLE_VARIABLES: ReadonlySet<string> = new Set(["args", "limit_rate"]);

/** The families of variables, whose names go on with that of an argument, a header or a cookie. */
export const VARIABLE_FAMILY = /^(arg|http|cookie|sent_http|upstream_http|upstream_cookie)_(.*)$/s;
