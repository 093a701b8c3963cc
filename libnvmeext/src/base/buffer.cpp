#include "base/buffer.hpp"

#include <sys/mman.h>

#include "base/fail.hpp"
#include "base/range.hpp"

namespace nvmeext {

Buffer::Buffer(std::size_t size_bytes) {
  if (size_bytes == 0) {
    return;
  }
  void* memory = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) {
    fail_errno(errno, "cannot allocate {} bytes", size_bytes);
  }
  bytes_ = {static_cast<std::uint8_t*>(memory), size_bytes};
  // In huge pages a transfer is one segment, which a device need not split, and is cheap to pin.
  if (size_bytes >= 8 * mib) {
    madvise(memory, size_bytes, MADV_HUGEPAGE);
  }
}

Buffer::~Buffer() {
  if (!bytes_.empty()) {
    munmap(bytes_.data(), bytes_.size());
  }
}

}  // namespace nvmeext
