// ISA-L, through its calls for whole buffers.
#include <isa-l/igzip_lib.h>

#include "addon.h"

static size_t gzip(uint8_t *input, size_t length, uint8_t *output, size_t room, int level) {
  static const uint32_t sizes[] = {0, ISAL_DEF_LVL1_DEFAULT, ISAL_DEF_LVL2_DEFAULT, ISAL_DEF_LVL3_DEFAULT};
  static uint8_t tables[ISAL_DEF_LVL3_DEFAULT];
  static struct isal_zstream stream;
  isal_deflate_stateless_init(&stream);
  stream.gzip_flag = IGZIP_GZIP;
  stream.end_of_stream = 1;
  stream.level = level;
  stream.level_buf = tables;
  stream.level_buf_size = sizes[level];
  stream.next_in = input;
  stream.avail_in = length;
  stream.next_out = output;
  stream.avail_out = room;
  return isal_deflate_stateless(&stream) ? 0 : stream.total_out;
}

static size_t gunzip(uint8_t *input, size_t length, uint8_t *output, size_t room) {
  static struct inflate_state state;
  isal_inflate_init(&state);
  state.crc_flag = ISAL_GZIP;
  state.next_in = input;
  state.avail_in = length;
  state.next_out = output;
  state.avail_out = room;
  return isal_inflate_stateless(&state) ? 0 : state.total_out;
}
