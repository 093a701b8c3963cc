#pragma once

#include <string>
#include <vector>

#include "base/file.hpp"
#include "host/mapping.hpp"
#include "host/mounts.hpp"

namespace nvmeext {

/// The block devices and file systems that lie on a source.
class Stack {
 public:
  explicit Stack(const Footprint& source);

  /// Sends on what file systems and page caches hold for the source.
  void sync() const;

  /// What may write although the file systems are frozen, in words; "" if nothing is known to.
  std::string unstoppable_writer() const;
  /// The same for anything at all that is still set up to write.
  std::string any_writer() const;

  /// A folder of each file system that is mounted read-write, the topmost first.
  std::vector<File> open_file_systems() const;

  /// What mounted ext4 and XFS file systems say is free now, as ranges of the device that `pieces` describe.
  std::vector<Range> free_space(const std::vector<Piece>& pieces) const;

 private:
  struct Mounted {
    Mount mount;
    std::string directory;  ///< Of its device.
    File folder;            ///< Not open if other mounts cover all of its own.
  };

  std::vector<Mounted> mounted() const;
  std::string raw_writer() const;
  void sync_here() const;

  Footprint source_;
  std::vector<std::string> devices_;  ///< The topmost first.
};

}  // namespace nvmeext
