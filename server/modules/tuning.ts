import { ANYWHERE } from "../config/scope.js";
import { command } from "../config/setting.js";
import { defineModule } from "../core/module.js";

const NAMES = `accept_mutex accept_mutex_delay aio aio_write client_body_in_single_buffer client_header_buffer_size
  connection_pool_size daemon debug_points directio directio_alignment gzip_buffers keepalive_disable
  lingering_close lingering_time lingering_timeout lock_file lua_load_resty_core lua_malloc_trim
  lua_sa_restart lua_socket_send_lowat lua_thread_cache_max_entries map_hash_bucket_size map_hash_max_size
  master_process msie_padding multi_accept open_file_cache open_file_cache_errors open_file_cache_min_uses
  open_file_cache_valid open_log_file_cache output_buffers pcre_jit proxy_buffer_size proxy_buffers
  proxy_busy_buffers_size proxy_headers_hash_bucket_size proxy_headers_hash_max_size proxy_max_temp_file_size
  proxy_send_lowat proxy_socket_keepalive proxy_ssl_session_reuse proxy_temp_file_write_size proxy_temp_path
  fastcgi_temp_path scgi_temp_path uwsgi_temp_path read_ahead request_pool_size reset_timedout_connection send_lowat
  sendfile sendfile_max_chunk server_names_hash_bucket_size server_names_hash_max_size server_tokens
  ssl_buffer_size ssl_session_cache ssl_session_timeout subrequest_output_buffer_size tcp_nodelay tcp_nopush thread_pool
  timer_resolution types_hash_bucket_size types_hash_max_size use variables_hash_bucket_size variables_hash_max_size
  worker_aio_requests worker_connections worker_cpu_affinity worker_priority worker_rlimit_core worker_rlimit_nofile
  zone proxy_cache_bypass proxy_no_cache http2`.split(/\s+/);

export const tuning = defineModule({
  name: "Tuning",
  summary: "These only tune nginx's own machinery. They are accepted, and change nothing.",
  directives: {
    tuning: command(
      Object.fromEntries(NAMES.map((name) => [name, ""])),
      { in: ANYWHERE, args: [0, Infinity] },
      () => {},
    ),
    upstream_tuning: command({ keepalive_requests: "", keepalive_time: "" }, { in: ["upstream"] }, () => {}),
  },
});
