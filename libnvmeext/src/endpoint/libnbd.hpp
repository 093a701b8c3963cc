// libnbd, loaded when it is first needed. With the libraries that it brings, it would double the time that
// the tool takes to start.
#pragma once

#include <libnbd.h>

namespace nvmeext {

class Libnbd {
  /// Fails with the kind `unsupported`.
  static void* find(const char* name);

 public:
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a member's name.
#define NVMEEXT_NBD(name) \
  decltype(&nbd_##name) name = reinterpret_cast<decltype(&nbd_##name)>(find("nbd_" #name))
  // NOLINTEND(bugprone-macro-parentheses)
  NVMEEXT_NBD(add_meta_context);
  NVMEEXT_NBD(aio_block_status);
  NVMEEXT_NBD(aio_connect_uri);
  NVMEEXT_NBD(aio_flush);
  NVMEEXT_NBD(aio_get_direction);
  NVMEEXT_NBD(aio_get_fd);
  NVMEEXT_NBD(aio_is_closed);
  NVMEEXT_NBD(aio_is_connecting);
  NVMEEXT_NBD(aio_is_dead);
  NVMEEXT_NBD(aio_notify_read);
  NVMEEXT_NBD(aio_notify_write);
  NVMEEXT_NBD(aio_pread);
  NVMEEXT_NBD(aio_pwrite);
  NVMEEXT_NBD(aio_zero);
  NVMEEXT_NBD(can_flush);
  NVMEEXT_NBD(can_meta_context);
  NVMEEXT_NBD(can_zero);
  NVMEEXT_NBD(close);
  NVMEEXT_NBD(connect_socket);
  NVMEEXT_NBD(create);
  NVMEEXT_NBD(get_block_size);
  NVMEEXT_NBD(get_errno);
  NVMEEXT_NBD(get_error);
  NVMEEXT_NBD(get_size);
  NVMEEXT_NBD(is_read_only);
  NVMEEXT_NBD(poll);
  NVMEEXT_NBD(set_uri_allow_local_file);
  NVMEEXT_NBD(shutdown);
#undef NVMEEXT_NBD
};

const Libnbd& libnbd();

}  // namespace nvmeext
