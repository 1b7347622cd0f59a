// What stands in for the mime.types of an installation. The types are those that OpenResty serves.

import { basename, isAbsolute } from "node:path";
import type { Directive, Position } from "./tree.js";

/** Each entry is a subtype, and after a colon its extensions where they differ from it. */
const SUBTYPES = {
  application: `atom+xml:atom java-archive:ear,jar,war javascript:js json mac-binhex40:hqx msword:doc
    octet-stream:bin,deb,dll,dmg,exe,img,iso,msi,msm,msp pdf postscript:ai,eps,ps rss+xml:rss rtf
    vnd.apple.mpegurl:m3u8 vnd.google-earth.kml+xml:kml vnd.google-earth.kmz:kmz vnd.ms-excel:xls
    vnd.ms-fontobject:eot vnd.ms-powerpoint:ppt vnd.oasis.opendocument.graphics:odg
    vnd.oasis.opendocument.presentation:odp vnd.oasis.opendocument.spreadsheet:ods
    vnd.oasis.opendocument.text:odt vnd.openxmlformats-officedocument.presentationml.presentation:pptx
    vnd.openxmlformats-officedocument.spreadsheetml.sheet:xlsx
    vnd.openxmlformats-officedocument.wordprocessingml.document:docx vnd.wap.wmlc:wmlc wasm
    x-7z-compressed:7z x-cocoa:cco x-java-archive-diff:jardiff x-java-jnlp-file:jnlp x-makeself:run
    x-perl:pl,pm x-pilot:pdb,prc x-rar-compressed:rar x-redhat-package-manager:rpm x-sea:sea
    x-shockwave-flash:swf x-stuffit:sit x-tcl:tcl,tk x-x509-ca-cert:crt,der,pem x-xpinstall:xpi
    xhtml+xml:xhtml xspf+xml:xspf zip`,
  audio: `midi:kar,mid,midi mpeg:mp3 ogg x-m4a:m4a x-realaudio:ra`,
  font: `woff woff2`,
  image: `avif gif jpeg:jpeg,jpg png svg+xml:svg,svgz tiff:tif,tiff vnd.wap.wbmp:wbmp webp x-icon:ico
    x-jng:jng x-ms-bmp:bmp`,
  text: `css html:htm,html,shtml mathml:mml plain:txt vnd.sun.j2me.app-descriptor:jad vnd.wap.wml:wml
    x-component:htc xml`,
  video: `3gpp:3gp,3gpp mp2t:ts mp4 mpeg:mpeg,mpg quicktime:mov webm x-flv:flv x-m4v:m4v x-mng:mng
    x-ms-asf:asf,asx x-ms-wmv:wmv x-msvideo:avi`,
};

/** Whether an `include` asks for the installation's table: by a relative path, or in a folder of nginx's or OpenResty's. */
export const namesMimeTypes = (path: string): boolean =>
  basename(path) === "mime.types" && (!isAbsolute(path) || /\/(nginx|openresty)\//.test(path));

/** A `types` block that stands where the `include` does. */
export function bundledMimeTypes({ file, line }: Position): Directive {
  const place = { file, line, endLine: line };
  const children = Object.entries(SUBTYPES).flatMap(([type, entries]) =>
    entries.split(/\s+/).map((entry) => {
      const [subtype, extensions = subtype] = entry.split(":");
      return { name: `${type}/${subtype}`, args: extensions.split(","), ...place };
    }),
  );
  return { name: "types", args: [], children, ...place };
}
