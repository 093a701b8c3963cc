#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/file.hpp"
#include "host/footprint.hpp"

namespace nvmeext {

/// Notices that storage is written: a file by its size and time, a block device by the kernel's counts.
class ChangeWatch {
 public:
  ChangeWatch() = default;
  explicit ChangeWatch(const std::vector<Footprint>& storage);

  /// The name of something that has changed since the watch began, or "".
  std::string changed() const;

  /// Whether a device has its counts turned off.
  bool is_blind() const { return blind_; }

  /// How things were at the start, under keys that name the same thing in another process.
  std::map<std::string, std::string> stamps() const;

 private:
  struct Watched {
    std::string name;
    std::string key;
    File file;              ///< Or else:
    std::string directory;  ///< A device's, in sysfs.
    std::string stamp;
  };

  static std::string stamp_of(const Watched& watched);
  void add(Watched watched);

  std::vector<Watched> watched_;
  bool blind_ = false;
};

/// Makes the next read of a file's blocks go to what holds them. False if the file is out of reach.
bool forget_cached(const Footprint& footprint);

}  // namespace nvmeext
