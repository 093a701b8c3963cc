// Which processes have a file or device open. Linux keeps no list of that, so /proc is searched.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "host/footprint.hpp"

namespace nvmeext {

struct Opener {
  std::string process;  ///< Its ID.
  std::string node;     ///< The path by which it was opened.
  bool writes = false;

  /// Such as "nbdkit (process 12)".
  std::string name() const;
};

/// Each descriptor whose path is wanted. Exporters within the kernel, such as nvmet, have none.
std::vector<Opener> find_openers(const std::function<bool(const std::string& path)>& is_wanted);

struct OpenRange {
  Range range;  ///< Counted from the start of the footprint.
  Opener opener;
};

/// The parts of this storage that another process has open for writing, directly or through a device on them.
std::vector<OpenRange> ranges_open_for_writing(const Footprint& footprint);

}  // namespace nvmeext
