#include "host/sysfs.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext::sysfs {
namespace {

std::string directory_of(const char* kind, dev_t device) {
  return real_path(fmt::format("/sys/dev/{}/{}:{}", kind, major(device), minor(device)));
}

}  // namespace

std::optional<std::string> read_text(const std::string& path) {
  const File file = File::try_open(path, O_RDONLY);
  std::array<char, 4096> text{};
  const ssize_t count = file ? TEMP_FAILURE_RETRY(read(file.fd(), text.data(), text.size())) : -1;
  if (count < 0) {
    return std::nullopt;
  }
  return std::string(trim({text.data(), static_cast<std::size_t>(count)}));
}

std::optional<std::uint64_t> read_number(const std::string& path) {
  return to_number(read_text(path).value_or(""));
}

void write_text(const std::string& path, const std::string& value) {
  const File file = File::open(path, O_WRONLY | O_TRUNC);
  if (write(file.fd(), value.data(), value.size()) < 0) {
    fail_errno(errno, "cannot write '{}' to {}", trim(value), path);
  }
}

std::vector<std::string> list(const std::string& directory) {
  std::vector<std::string> names;
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(opendir(directory.c_str()), closedir);
  while (const dirent* entry = stream ? readdir(stream.get()) : nullptr) {
    if (entry->d_name[0] != '.') {
      names.emplace_back(entry->d_name);
    }
  }
  std::sort(names.begin(), names.end(),
            [](const std::string& a, const std::string& b) { return strverscmp(a.c_str(), b.c_str()) < 0; });
  return names;
}

std::string block_directory(dev_t device) { return directory_of("block", device); }

std::string device_directory(const struct stat& status) {
  if (S_ISBLK(status.st_mode)) {
    return block_directory(status.st_rdev);
  }
  return S_ISCHR(status.st_mode) ? directory_of("char", status.st_rdev) : "";
}

std::optional<dev_t> device_number(const std::string& directory) {
  const std::string text = read_text(directory + "/dev").value_or("");
  const auto parts = split(text, ':');
  const auto high = to_number(parts.front());
  const auto low = to_number(parts.back());
  if (parts.size() != 2 || !high || !low) {
    return std::nullopt;
  }
  return makedev(static_cast<unsigned>(*high), static_cast<unsigned>(*low));
}

std::string node_path(const std::string& directory) {
  std::string path = "/dev/" + base_name(directory);
  std::replace(path.begin(), path.end(), '!', '/');
  const auto status = path_status(path);
  return status && device_directory(*status) == real_path(directory) ? path : "";
}

}  // namespace nvmeext::sysfs
