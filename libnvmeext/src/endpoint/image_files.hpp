// The files that a disk image is made of, and the checks that QEMU leaves out.
#pragma once

#include <string>
#include <vector>

#include "base/monitor.hpp"
#include "endpoint/file_volume.hpp"

namespace nvmeext {

struct ImageFiles {
  std::vector<Footprint> parts;    ///< Extents and data files, beside the file that was named.
  std::vector<Footprint> backing;  ///< Its backing files, and their parts.
  std::string options;             ///< What opens it, for QEMU's --image-opts.
};

/// QEMU reads zeros past the end of a file. So for reading, this fails if anything in the image points there.
/// `path` is absolute.
ImageFiles examine_image(const std::string& path, const std::string& format, Access access, Monitor& monitor);

/// The options for an image that needs no examining.
std::string image_options(const std::string& path, const std::string& format);

}  // namespace nvmeext
