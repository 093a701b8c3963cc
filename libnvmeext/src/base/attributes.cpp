#include "base/attributes.hpp"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/text.hpp"

namespace nvmeext {
namespace {

constexpr const char* acl_name = "system.posix_acl_access";

/// What a call of the getxattr family gives; nothing on an error, which is left in errno.
template <typename Call>
std::optional<std::string> fetch(Call call) {
  std::string text(65536, '\0');
  const ssize_t length = call(text.data(), text.size());
  return length < 0 ? std::nullopt : std::optional(text.substr(0, static_cast<std::size_t>(length)));
}

bool copy_attribute(const File& file, const std::string& path, const std::string& name) {
  const auto value =
      fetch([&](char* into, std::size_t size) { return getxattr(path.c_str(), name.c_str(), into, size); });
  if (!value) {
    return errno == ENODATA || errno == ENOTSUP;
  }
  return fsetxattr(file.fd(), name.c_str(), value->data(), value->size(), 0) == 0;
}

/// These vouch for the old content, or give it privileges.
bool belongs_to_content(std::string_view name) {
  return name == "security.capability" || name == "security.ima" || name == "security.evm";
}

void copy_flags(const File& file, const std::string& path) {
  constexpr int kept = FS_NODUMP_FL | FS_NOATIME_FL | FS_SYNC_FL;
  const File old = File::try_open(path, O_RDONLY | O_NONBLOCK);
  int theirs = 0;
  int ours = 0;
  if (old && ioctl(old.fd(), FS_IOC_GETFLAGS, &theirs) == 0 && (theirs & kept) != 0 &&
      ioctl(file.fd(), FS_IOC_GETFLAGS, &ours) == 0) {
    ours |= theirs & kept;
    ioctl(file.fd(), FS_IOC_SETFLAGS, &ours);
  }
}

}  // namespace

void inherit_attributes(const File& file, const std::string& old_path, const struct stat& old) {
  const std::string names = fetch([&](char* into, std::size_t size) {
                              return listxattr(old_path.c_str(), into, size);
                            }).value_or("");
  const bool owned = fchown(file.fd(), old.st_uid, old.st_gid) == 0;
  for (const std::string_view name : split(names, '\0')) {
    if (!name.empty() && !belongs_to_content(name) && name != acl_name &&
        (owned || !name.starts_with("system."))) {
      copy_attribute(file, old_path, std::string(name));
    }
  }
  copy_flags(file, old_path);
  // The old mode is only safe with the old owner, group and ACL: with an ACL, the group's bits are its mask.
  // The folder may have given the new file one of its own.
  if (owned && (fremovexattr(file.fd(), acl_name) == 0 || errno == ENODATA || errno == ENOTSUP) &&
      copy_attribute(file, old_path, acl_name)) {
    fchmod(file.fd(), old.st_mode & 0777);
  }
}

}  // namespace nvmeext
