// A folder can be opened only for reading, and so takes only shared locks. Each side therefore locks a byte
// of its own, then looks for the other side's lock, and steps back if there is one. flock(2) would be
// simpler, but it belongs to the user, whose script may hold it on our behalf.
#include "snapshot/folder_lock.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/random.hpp"

namespace nvmeext::snapshots {
namespace {

constexpr Range users_byte{0, 1};
constexpr Range pruners_byte{1, 2};

struct flock lock_of(short type, Range bytes) {
  struct flock lock {};
  lock.l_type = type;
  lock.l_start = static_cast<off_t>(bytes.begin);
  lock.l_len = static_cast<off_t>(bytes.size());
  return lock;
}

enum class Attempt { locked, busy, failed };

Attempt try_lock(const File& folder, Range own, Range others) {
  struct flock lock = lock_of(F_RDLCK, own);
  struct flock found = lock_of(F_WRLCK, others);
  if (fcntl(folder.fd(), F_OFD_SETLK, &lock) != 0 || fcntl(folder.fd(), F_OFD_GETLK, &found) != 0) {
    return Attempt::failed;
  }
  if (found.l_type == F_UNLCK) {
    return Attempt::locked;
  }
  lock.l_type = F_UNLCK;
  fcntl(folder.fd(), F_OFD_SETLK, &lock);
  // Two that have both stepped back must not meet again.
  usleep(static_cast<useconds_t>(10000 + random_number() % 40000));
  return Attempt::busy;
}

}  // namespace

File lock_for_use(const std::string& folder, Monitor& monitor) {
  File file = File::try_open(folder, O_RDONLY | O_DIRECTORY);
  for (int attempts = 1; file && try_lock(file, users_byte, pruners_byte) == Attempt::busy; ++attempts) {
    if (attempts == 10) {
      monitor.warn(fmt::format("waiting until the snapshots in {} have been pruned", folder));
    }
    monitor.tick();
  }
  return file;
}

File lock_for_pruning(const std::string& folder, Monitor& monitor) {
  File file = File::open(folder, O_RDONLY | O_DIRECTORY);
  for (int attempts = 0; attempts < 20; ++attempts, monitor.tick()) {
    const Attempt attempt = try_lock(file, pruners_byte, {users_byte.begin, pruners_byte.end});
    if (attempt == Attempt::failed) {
      fail_errno(errno, "cannot lock {}", folder);
    }
    if (attempt == Attempt::locked) {
      return file;
    }
  }
  fail(ErrorKind::refused,
       "another program is reading, writing or pruning snapshots in {}; prune them when it has finished",
       folder);
}

}  // namespace nvmeext::snapshots
