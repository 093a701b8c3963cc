#include "base/buffer.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/range.hpp"

namespace nvmeext {

Buffer::Buffer(std::size_t size_bytes) {
  if (size_bytes == 0) {
    return;
  }
  // In huge pages a transfer is one segment, which a device need not split, and is cheap to pin. They are
  // aligned, because Linux 6.1 crashes when NVMe/TCP sends a segment that spans two over the loopback.
  const std::size_t alignment = size_bytes >= 2 * mib ? 2 * mib : 0;
  void* memory =
      mmap(nullptr, size_bytes + alignment, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) {
    fail_errno(errno, "cannot allocate {} bytes", size_bytes);
  }
  const auto address = reinterpret_cast<std::uintptr_t>(memory);
  const std::size_t before = alignment == 0 ? 0 : round_up(address, alignment) - address;
  bytes_ = {static_cast<std::uint8_t*>(memory) + before, size_bytes};
  if (before != 0) {
    munmap(memory, before);
  }
  if (alignment != 0) {
    munmap(bytes_.data() + round_up(size_bytes, sysconf(_SC_PAGESIZE)), alignment - before);
  }
  if (size_bytes >= 8 * mib) {
    madvise(bytes_.data(), size_bytes, MADV_HUGEPAGE);
  }
}

Buffer::~Buffer() {
  if (!bytes_.empty()) {
    munmap(bytes_.data(), bytes_.size());
  }
}

}  // namespace nvmeext
