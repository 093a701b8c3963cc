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
  /// A file system that is mounted read-write.
  struct Mounted {
    Mount mount;
    std::string directory;      ///< Of its device.
    File folder;                ///< Not open if other mounts cover all of its own.
    bool is_in_a_file = false;  ///< On a loop device whose file is on the source.

    bool can_be_frozen() const;
    /// FAT and exFAT cannot be frozen, so a pause syncs them instead.
    bool is_fat() const;
  };

  explicit Stack(const Footprint& source);

  const Footprint& source() const { return source_; }
  /// Their directories in sysfs, the topmost first. Loop devices that cannot write are not among them.
  const std::vector<std::string>& devices() const { return devices_; }
  bool has(const std::string& directory) const;
  /// Whether what looks free on a device may be another volume, as in plain dm-crypt and VeraCrypt.
  bool may_hide_a_volume(const std::string& directory) const;
  /// The topmost first.
  std::vector<Mounted> mounted() const;

  /// Sends on what file systems and page caches hold for the source.
  void sync() const;
  /// The same for the mounted FAT file systems alone, which works while the others are frozen.
  void sync_fat() const;

  /// All that may write although the file systems are frozen, in words; "" if nothing is known to.
  std::string unstoppable_writer() const;
  /// Anything at all that is still set up to write.
  std::string any_writer() const;

  /// A folder of each mounted file system that can be frozen, the topmost first.
  std::vector<File> open_file_systems() const;

  // These give ordered ranges of the device that `pieces` describe.

  /// What mounted ext4 and XFS file systems say is free now, and the pages of swap.
  std::vector<Range> free_space(const std::vector<Piece>& pieces) const;
  /// The pages of active swap, which mean nothing to a system that is booted from a copy.
  std::vector<Range> swap_pages(const std::vector<Piece>& pieces) const;

 private:
  Footprint source_;
  std::vector<std::string> devices_;
};

}  // namespace nvmeext
