#include "base/new_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdio>

#include "base/attributes.hpp"
#include "base/fail.hpp"
#include "base/random.hpp"

namespace nvmeext {
namespace {

std::string temporary_name(const std::string& path) {
  return fmt::format("{}/.nvmeext-{:016x}", parent_path(path), random_number());
}

}  // namespace

NewFile::NewFile(const std::string& path, bool lasting) : path_(final_path(path)), lasting_(lasting) {
  // Giving a name to an O_TMPFILE goes through /proc.
  File file = !lasting && path_status("/proc/self/fd")
                  ? File::try_open(parent_path(path_), O_TMPFILE | O_RDWR)
                  : File();
  if (!file) {
    temporary_ = lasting ? unused_partial_name(path_) : temporary_name(path_);
    file = File::try_open(temporary_, O_RDWR | O_CREAT | O_EXCL);
  }
  if (!file) {
    fail_errno(errno, "cannot create {}", path);
  }
  file_ = File::duplicate(file.fd(), path);
}

NewFile::~NewFile() {
  if (!temporary_.empty() && !lasting_) {
    unlink(temporary_.c_str());
  }
}

void NewFile::publish(bool replace) {
  if (temporary_.empty()) {
    file_.sync();
    const std::string name = temporary_name(path_);
    const std::string self = fmt::format("/proc/self/fd/{}", file_.fd());
    if (linkat(AT_FDCWD, self.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) != 0) {
      fail_errno(errno, "cannot create {}", path_);
    }
    temporary_ = name;
  }
  publish_file(file_, temporary_, path_, replace);
  temporary_.clear();
}

std::string unused_partial_name(const std::string& path) {
  for (int number = 1;; ++number) {
    if (std::string name = fmt::format("{}.nvmeext-partial-{}", path, number); !path_status(name)) {
      return name;
    }
  }
}

std::string final_path(const std::string& path) {
  std::string result = path;
  std::array<char, PATH_MAX> target{};
  for (int hops = 0; hops < 40; ++hops) {
    const ssize_t length = readlink(result.c_str(), target.data(), target.size());
    if (length <= 0) {
      break;
    }
    result = target[0] == '/' ? "" : parent_path(result) + '/';
    result.append(target.data(), static_cast<std::size_t>(length));
  }
  const std::string directory = real_path(parent_path(result));
  return directory.empty() ? result : (directory == "/" ? "" : directory) + '/' + base_name(result);
}

void check_can_create(const std::string& path) {
  const std::string directory = parent_path(final_path(path)) + '/';
  if (faccessat(AT_FDCWD, directory.c_str(), W_OK | X_OK, AT_EACCESS) != 0) {
    fail_errno(errno, "cannot create {} in {}", base_name(path), directory);
  }
}

void publish_file(const File& file, const std::string& from, const std::string& to, bool replace) {
  const auto old = path_status(to);
  if (old && (!replace || !S_ISREG(old->st_mode))) {
    fail(ErrorKind::io,
         "{} appeared while the copy was being made; another program created it, so it is not replaced", to);
  }
  if (old) {
    inherit_attributes(file, to, *old);
  }
  file.sync();
  if (std::rename(from.c_str(), to.c_str()) != 0) {
    fail_errno(errno, "cannot create {}", to);
  }
  sync_directory_of(file, to);
}

void sync_directory_of(const File& file, const std::string& path) {
  const File directory = File::try_open(parent_path(path), O_RDONLY | O_DIRECTORY);
  if (directory ? fsync(directory.fd()) != 0 && errno != EINVAL : syncfs(file.fd()) != 0) {
    fail_errno(errno, "cannot flush the directory of {}", path);
  }
}

void replace_file(const std::string& path, std::string_view content) {
  NewFile made(path);
  made.file().write_at(0, bytes_of(content));
  made.publish(true);
}

}  // namespace nvmeext
