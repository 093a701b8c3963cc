// libext2fs on an Area. Only for builds that have file system maps.
#pragma once

#include <ext2fs/ext2fs.h>

#include <memory>

#include "base/fail.hpp"
#include "formats/reader.hpp"

namespace nvmeext::formats {

using FileSystem = std::unique_ptr<struct_ext2_filsys, void (*)(ext2_filsys)>;

constexpr const char* unknown_features = "it has features that libext2fs does not know";

/// Lets libext2fs read a part of any source. Its `open` gets nothing but a name, so the name is our address.
class Channel {
 public:
  explicit Channel(const Area& area) : area_(area) {
    manager_.magic = EXT2_ET_MAGIC_IO_MANAGER;
    manager_.name = "nvmeext";
    manager_.open = [](const char* name, int /*flags*/, io_channel* channel) -> errcode_t {
      void* self = nullptr;
      if (std::sscanf(name, "%p", &self) != 1) {
        return EXT2_ET_BAD_DEVICE_NAME;
      }
      *channel = &static_cast<Channel*>(self)->channel_;
      return 0;
    };
    manager_.close = manager_.flush = [](io_channel /*channel*/) -> errcode_t { return 0; };
    manager_.set_blksize = [](io_channel channel, int size) -> errcode_t {
      channel->block_size = size;
      return 0;
    };
    manager_.read_blk = [](io_channel channel, unsigned long block, int count, void* data) {
      return read(channel, block, count, data);
    };
    manager_.read_blk64 = read;
    channel_.magic = EXT2_ET_MAGIC_IO_CHANNEL;
    channel_.manager = &manager_;
    channel_.block_size = 1024;
    channel_.refcount = 1;
    channel_.private_data = this;
  }

  FileSystem open(int flags) {
    ext2_filsys opened = nullptr;
    const errcode_t code = ext2fs_open(fmt::format("{}", static_cast<void*>(this)).c_str(),
                                       flags | EXT2_FLAG_64BITS, 0, 0, &manager_, &opened);
    FileSystem fs(code == 0 ? opened : nullptr, ext2fs_free);
    checked(code);
    if (code == EXT2_ET_UNSUPP_FEATURE || code == EXT2_ET_RO_UNSUPP_FEATURE || code == EXT2_ET_REV_TOO_HIGH) {
      unclean(unknown_features);
    }
    require(code == 0, "its superblock or group descriptors are damaged or unreadable");
    return fs;
  }

  /// Throws what a read threw, which could not pass through C.
  errcode_t checked(errcode_t code) const {
    if (failure_) {
      std::rethrow_exception(failure_);
    }
    return code;
  }

 private:
  static errcode_t read(io_channel channel, unsigned long long block, int count, void* data) {
    auto& self = *static_cast<Channel*>(channel->private_data);
    const auto block_size = static_cast<std::uint64_t>(channel->block_size);
    // A negative count is in bytes.
    const std::uint64_t size =
        count < 0 ? static_cast<std::uint64_t>(-std::int64_t{count}) : count * block_size;
    if (block > self.area_.size() / block_size || size > self.area_.size() - block * block_size) {
      return EXT2_ET_SHORT_READ;
    }
    try {
      self.area_.read(block * block_size, MutableBytes(static_cast<std::uint8_t*>(data), size));
      return 0;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::io) {
        self.failure_ = std::current_exception();
      }
    } catch (...) {
      self.failure_ = std::current_exception();
    }
    return EXT2_ET_SHORT_READ;
  }

  const Area& area_;
  struct_io_manager manager_{};
  struct_io_channel channel_{};
  std::exception_ptr failure_;
};

}  // namespace nvmeext::formats
