#pragma once

#include <string>

#include "base/file.hpp"
#include "host/footprint.hpp"

namespace nvmeext {

void refuse_if_in_use(const Footprint& footprint, const std::string& name);

/// Keeps watch over the file, if any, that a new one will replace. It is locked meanwhile, which keeps QEMU
/// and another copy away.
class ReplacedFile {
 public:
  explicit ReplacedFile(std::string path);

  /// Comes just before the rename. Fails if the file has been put to use, changed or exchanged.
  void release();

 private:
  std::string path_;
  std::string stamp_;
  File file_;
};

}  // namespace nvmeext
