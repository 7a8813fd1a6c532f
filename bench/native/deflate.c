// libdeflate, with contexts that are made once.
#include <libdeflate.h>

#include "addon.h"

static size_t gzip(uint8_t *input, size_t length, uint8_t *output, size_t room, int level) {
  static struct libdeflate_compressor *compressors[10];
  if (!compressors[level]) compressors[level] = libdeflate_alloc_compressor(level);
  return libdeflate_gzip_compress(compressors[level], input, length, output, room);
}

static size_t gunzip(uint8_t *input, size_t length, uint8_t *output, size_t room) {
  static struct libdeflate_decompressor *decompressor;
  if (!decompressor) decompressor = libdeflate_alloc_decompressor();
  size_t written;
  return libdeflate_gzip_decompress(decompressor, input, length, output, room, &written) ? 0 : written;
}
