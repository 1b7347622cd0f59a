-- The number of each character set's default collation, by which a client chooses the set. 0 is the server's own.

---@type table<string, integer>
return {
  _default = 0, armscii8 = 32, ascii = 11, big5 = 1, binary = 63, cp1250 = 26, cp1251 = 51, cp1256 = 57, cp1257 = 59,
  cp850 = 4, cp852 = 40, cp866 = 36, cp932 = 95, dec8 = 3, eucjpms = 97, euckr = 19, gb18030 = 248, gb2312 = 24,
  gbk = 28, geostd8 = 92, greek = 25, hebrew = 16, hp8 = 6, keybcs2 = 37, koi8r = 7, koi8u = 22, latin1 = 8,
  latin2 = 9, latin5 = 30, latin7 = 41, macce = 38, macroman = 39, sjis = 13, swe7 = 10, tis620 = 18, ucs2 = 35,
  ujis = 12, utf16 = 54, utf16le = 56, utf32 = 60, utf8 = 33, utf8mb3 = 33, utf8mb4 = 45,
}
