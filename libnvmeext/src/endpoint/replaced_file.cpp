#include "endpoint/replaced_file.hpp"

#include <fcntl.h>

#include "base/fail.hpp"
#include "host/users.hpp"

namespace nvmeext {
namespace {

std::string stamp_of(const std::string& path) {
  const auto status = path_status(path);
  return status ? file_key(*status) + ' ' + content_stamp(*status) : "";
}

}  // namespace

void refuse_if_in_use(const Footprint& footprint, const std::string& name) {
  if (const auto users = find_users(footprint); !users.empty()) {
    fail(ErrorKind::refused, "{} is in use: {}", name, users.front().description);
  }
}

ReplacedFile::ReplacedFile(std::string path)
    : path_(std::move(path)), stamp_(stamp_of(path_)), file_(File::try_open(path_, O_RDONLY | O_NONBLOCK)) {
  // A lock for reading keeps writers' locks out too, and opening for writing would make an overlay copy it.
  struct flock whole {};
  whole.l_type = F_RDLCK;
  if (file_ && fcntl(file_.fd(), F_OFD_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES)) {
    fail(ErrorKind::refused, "{} is locked by another program", path_);
  }
}

void ReplacedFile::release() {
  file_ = File();
  const std::string now = stamp_of(path_);
  if (stamp_.empty() || now.empty()) {
    return;
  }
  if (const auto users = find_users(path_footprint(path_)); !users.empty()) {
    fail(ErrorKind::io, "{} was put to use by another program during the copy, and is not replaced: {}",
         path_, users.front().description);
  }
  if (now != stamp_) {
    fail(ErrorKind::io, "{} was changed by another program during the copy, and is not replaced", path_);
  }
}

}  // namespace nvmeext
