#include "endpoint/file_volume.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "endpoint/direct_io.hpp"
#include "endpoint/file_map.hpp"
#include "endpoint/replaced_file.hpp"

namespace nvmeext {
namespace {

constexpr std::uint32_t file_alignment = 4096;

/// Keeps QEMU, and another copy, from using the file meanwhile.
void lock(const File& file) {
  struct flock whole {};
  whole.l_type = F_WRLCK;
  if (fcntl(file.fd(), F_OFD_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES)) {
    fail(ErrorKind::refused, "{} is locked by another program", file.name());
  }
}

class FileVolume : public Volume {
 public:
  RangeStreamPtr map() override { return map_file(file_, finest_bytes_, traits_.medium == Medium::memory); }

  void begin(std::optional<std::uint64_t> size_bytes) override {
    // A write that extends a file waits for all others, so the file gets its length first.
    traits_.info.size_bytes = size_bytes.value_or(traits_.info.size_bytes.value_or(0));
    file_.resize(size());
    written_ = true;
  }

  bool zero(ZeroMethod /*method*/, Range range) override {
    return file_.fallocate(FALLOC_FL_PUNCH_HOLE, range);
  }

  void flush(std::uint64_t size_bytes) override {
    final_size_ = size_bytes;
    flush_direct(file_);
  }

  void commit() override {
    file_.resize(final_size_);
    file_.sync();
  }

 protected:
  void adopt(File file) {
    file_ = std::move(file);
    try_direct(file_);
    struct statfs system {};
    const bool known = fstatfs(file_.fd(), &system) == 0;
    const bool in_memory = known && (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
    traits_.medium = in_memory ? Medium::memory : Medium::drive;
    traits_.ring_fd = file_.fd();
    // For memory, io_uring would only hand the copying to threads of its own.
    traits_.largest_ring_bytes = in_memory ? 0 : UINT64_MAX;
    traits_.as_source.map_method = AllocationMethod::extents;
    traits_.as_source.map_reason = "the file system knows where the file has holes";
  }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes /*metadata*/) override {
    const std::uint64_t must_exist = written_ ? 0 : size();
    read_direct(file_, offset, data, intersection({offset, offset + data.size()}, {0, must_exist}).size());
  }

  void write_aligned(std::uint64_t offset, Bytes data, Bytes /*metadata*/) override {
    write_direct(file_, offset, data);
  }

  File file_;
  std::uint64_t finest_bytes_ = 0;

 private:
  bool written_ = false;
  std::uint64_t final_size_ = 0;
};

class ExistingFile : public FileVolume {
 public:
  ExistingFile(const std::string& path, Access access, std::uint64_t finest_bytes) {
    finest_bytes_ = finest_bytes;
    adopt(File::open(path, access == Access::write ? O_RDWR : O_RDONLY));
    const struct stat status = file_.status();
    traits_.info = endpoint_info(path, EndpointType::file);
    traits_.info.size_bytes = status.st_size;
    traits_.alignment = file_alignment;
    traits_.footprint = status_footprint(status, path);

    traits_.as_destination.takes_any_size = true;
    traits_.as_destination.written_path = path;
    traits_.as_destination.ladder = {ZeroMethod::deallocate};
  }

  void begin(std::optional<std::uint64_t> size_bytes) override {
    // The question may have been open for a long time.
    refuse_if_in_use(traits_.footprint, name());
    lock(file_);
    FileVolume::begin(size_bytes);
  }
};

class CreatedFile : public FileVolume {
 public:
  CreatedFile(const std::string& path, const Building& building)
      : partial_path_(building.partial_path), lasting_(building.lasting), replaced_(path) {
    traits_ = new_file_traits(path, EndpointType::file);
    traits_.alignment = file_alignment;
    traits_.as_destination.ladder = {ZeroMethod::deallocate};
    if (!partial_path_.empty() && path_status(partial_path_)) {
      adopt(File::open(partial_path_, O_RDWR | O_NOFOLLOW));
      traits_.as_destination.starts_zero = false;
      traits_.as_destination.written_path = partial_path_;
      traits_.info.size_bytes = file_.status().st_size;
    }
  }

  void begin(std::optional<std::uint64_t> size_bytes) override {
    if (partial_path_.empty()) {
      traits_.as_destination.kept_at = made_.emplace(name(), lasting_).kept_at();
      adopt(File::duplicate(made_->file().fd(), name()));
    } else {
      if (!file_) {
        adopt(File::open(partial_path_, O_RDWR | O_CREAT | O_EXCL));
      }
      lock(file_);
      sync_directory_of(file_, partial_path_);
      traits_.as_destination.kept_at = partial_path_;
    }
    FileVolume::begin(size_bytes.value_or(0));
  }

  void commit() override {
    FileVolume::commit();
    replaced_.release();
    if (made_) {
      made_->publish(traits_.as_destination.holds_data);
    } else {
      publish_file(file_, partial_path_, final_path(name()), traits_.as_destination.holds_data);
    }
  }

  void discard() override {
    if (const std::string path = std::exchange(traits_.as_destination.kept_at, ""); !path.empty()) {
      unlink(path.c_str());
    }
  }

 private:
  std::string partial_path_;
  bool lasting_;
  ReplacedFile replaced_;
  std::optional<NewFile> made_;
};

}  // namespace

std::unique_ptr<Volume> open_file(const std::string& path, Access access, std::uint64_t finest_bytes) {
  return std::make_unique<ExistingFile>(path, access, finest_bytes);
}

std::unique_ptr<Volume> create_file(const std::string& path, const Building& building) {
  return std::make_unique<CreatedFile>(path, building);
}

Traits new_file_traits(const std::string& path, EndpointType type) {
  check_can_create(path);
  const auto old = path_status(path);
  Traits traits{.info = endpoint_info(path, type), .footprint = path_footprint(path)};
  traits.info.size_bytes = old ? std::optional<std::uint64_t>(old->st_size) : std::nullopt;
  traits.as_destination.holds_data = old.has_value();
  traits.as_destination.starts_zero = true;
  traits.as_destination.takes_any_size = true;
  return traits;
}

}  // namespace nvmeext
