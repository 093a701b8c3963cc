#pragma once

#include <string>
#include <string_view>

#include "base/file.hpp"

namespace nvmeext {

/// A file that appears under its name only when it is complete. Until publish(), whatever has that name
/// stays as it is, and destroying the object, or the process, leaves nothing behind.
class NewFile {
 public:
  /// One that is `lasting` is built under a visible name of its own instead, and stays there unless
  /// published.
  explicit NewFile(const std::string& path, bool lasting = false);
  NewFile(const NewFile&) = delete;
  NewFile& operator=(const NewFile&) = delete;
  ~NewFile();

  const File& file() const { return file_; }
  /// Where a lasting one is.
  std::string kept_at() const { return lasting_ ? temporary_ : ""; }
  /// See publish_file().
  void publish(bool replace);

 private:
  std::string path_;
  std::string temporary_;  ///< Empty while the file has no name at all.
  File file_;
  bool lasting_;
};

/// A name beside `path` that nothing has yet, for an incomplete copy that is to be found again.
std::string unused_partial_name(const std::string& path);

/// Where a file that is written as `path` really goes: symlinks are followed, even dangling ones.
std::string final_path(const std::string& path);

/// Fails unless a file could be made at `path`.
void check_can_create(const std::string& path);

/// Flushes `from` and renames it, durably. A file that it replaces passes on its attributes. Without
/// `replace`, a file that has appeared at `to` is an error.
void publish_file(const File& file, const std::string& from, const std::string& to, bool replace);

/// Makes it durable that `file` has the name `path`.
void sync_directory_of(const File& file, const std::string& path);

/// Writes a small file so that a crash leaves either the old content or the new.
void replace_file(const std::string& path, std::string_view content);

}  // namespace nvmeext
