// Preloaded into the tool to make the host misbehave. IO_FAULTS holds any of these words:
//   no-uring   io_uring is forbidden, as in a container
//   no-direct  O_DIRECT is accepted, but refused at the first transfer
//   short      every pread and pwrite moves 4 KiB at most
//   no-fsync   fsync fails
//   ownerless  GETFSMAP calls an extent free if it names the owner, as XFS does while the owner changes
//   all-free   the first reply to GETFSMAP calls everything free
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/fsmap.h>
#include <linux/seccomp.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>
#include <cstdlib>
#include <cstring>
#include <span>
#include <utility>

namespace {

bool wanted(const char* fault) {
  const char* faults = std::getenv("IO_FAULTS");
  return faults != nullptr && std::strstr(faults, fault) != nullptr;
}

[[gnu::constructor]] void forbid_io_uring() {
  sock_filter code[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  const sock_fprog program{4, code};
  if (wanted("no-uring") && (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
                             prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)) {
    std::abort();
  }
}

ssize_t transfer(long call, int fd, void* data, size_t size, off64_t offset) {
  if (wanted("no-direct") && (fcntl(fd, F_GETFL) & O_DIRECT) != 0) {
    errno = EINVAL;
    return -1;
  }
  return syscall(call, fd, data, wanted("short") && size > 4096 ? 4096 : size, offset);
}

void falsify(fsmap_head& reply) {
  static bool is_first = true;
  const bool all = std::exchange(is_first, false) && wanted("all-free");
  for (fsmap& record : std::span(&reply.fmh_recs[0], reply.fmh_entries)) {
    if (all || (wanted("ownerless") && (record.fmr_flags & FMR_OF_SPECIAL_OWNER) == 0)) {
      record.fmr_flags |= FMR_OF_SPECIAL_OWNER;
      record.fmr_owner = FMR_OWN_FREE;
    }
  }
}

}  // namespace

#pragma GCC visibility push(default)

ssize_t pread64(int fd, void* data, size_t size, off64_t offset) {
  return transfer(SYS_pread64, fd, data, size, offset);
}

ssize_t pwrite64(int fd, const void* data, size_t size, off64_t offset) {
  return transfer(SYS_pwrite64, fd, const_cast<void*>(data), size, offset);
}

int fsync(int fd) {
  errno = EIO;
  return wanted("no-fsync") ? -1 : static_cast<int>(syscall(SYS_fsync, fd));
}

int ioctl(int fd, unsigned long request, ...) noexcept {
  va_list arguments;
  va_start(arguments, request);
  void* const argument = va_arg(arguments, void*);
  va_end(arguments);
  const auto result = static_cast<int>(syscall(SYS_ioctl, fd, request, argument));
  if (result == 0 && request == FS_IOC_GETFSMAP) {
    falsify(*static_cast<fsmap_head*>(argument));
  }
  return result;
}

#pragma GCC visibility pop
