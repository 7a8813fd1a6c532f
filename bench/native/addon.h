// Makes a Node addon of the two functions below. Each returns the bytes that it wrote, or 0 if it failed.
#include <node_api.h>
#include <stddef.h>
#include <stdint.h>

static size_t gzip(uint8_t *input, size_t length, uint8_t *output, size_t room, int level);
static size_t gunzip(uint8_t *input, size_t length, uint8_t *output, size_t room);

// run(input, output, level), where level 0 means gunzip.
static napi_value run(napi_env env, napi_callback_info info) {
  napi_value arguments[3], written;
  size_t count = 3, length = 0, room = 0;
  void *input = NULL, *output = NULL;
  int32_t level = 0;
  napi_get_cb_info(env, info, &count, arguments, NULL, NULL);
  napi_get_buffer_info(env, arguments[0], &input, &length);
  napi_get_buffer_info(env, arguments[1], &output, &room);
  napi_get_value_int32(env, arguments[2], &level);
  size_t size = level ? gzip(input, length, output, room, level) : gunzip(input, length, output, room);
  napi_create_double(env, size, &written);
  return written;
}

NAPI_MODULE_INIT() {
  napi_value function;
  napi_create_function(env, "run", NAPI_AUTO_LENGTH, run, NULL, &function);
  return function;
}
