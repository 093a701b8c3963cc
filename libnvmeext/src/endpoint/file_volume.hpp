#pragma once

#include <memory>
#include <string>

#include "endpoint/source.hpp"

namespace nvmeext {

/// How an endpoint is opened.
enum class Access {
  read,
  plan,  ///< As a destination, with all its refusals, but never to be written.
  write,
};

/// A raw file to read, or to change in place. Where its extents follow each other more closely than
/// `finest_bytes`, its map may take in the holes between them.
std::unique_ptr<Volume> open_file(const std::string& path, Access access, std::uint64_t finest_bytes);

/// Where a new file is until it is complete. By default it has no name, and a failure leaves nothing.
struct Building {
  std::string partial_path;  ///< A raw file is built there, goes on from what is there, and stays there.
  bool lasting = false;      ///< Otherwise: it gets a name of its own, and stays there.
};

/// A raw file that is written afresh, and takes the name `path` on commit().
std::unique_ptr<Volume> create_file(const std::string& path, const Building& building);

/// The traits of a file to be made at `path`, over what may be there.
Traits new_file_traits(const std::string& path, EndpointType type);

}  // namespace nvmeext
