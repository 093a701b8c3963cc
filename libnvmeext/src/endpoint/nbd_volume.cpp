#include "endpoint/nbd_volume.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "endpoint/image_files.hpp"
#include "endpoint/image_server.hpp"
#include "endpoint/nbd_client.hpp"
#include "endpoint/replaced_file.hpp"

namespace nvmeext {

bool is_nbd_uri(const std::string& name) {
  const std::string scheme = name.substr(0, name.find("://"));
  for (const char* known : {"nbd", "nbds", "nbd+unix", "nbds+unix", "nbd+vsock", "nbds+vsock"}) {
    if (scheme == known && scheme != name) {
      return true;
    }
  }
  return false;
}

#if NVMEEXT_HAVE_NBD

namespace {

std::uint32_t shown_sector_size(const std::string& format) {
  return format == "vhdx" || format == "vpc" || format == "vmdk" || format == "vdi" ? 512 : 0;
}

class NbdVolume : public Volume {
 public:
  NbdVolume(Traits traits, Monitor& monitor) : monitor_(monitor) { traits_ = std::move(traits); }

  void serve_image(const std::string& path, const std::string& options, Access access) {
    server_.emplace(path, options, access == Access::write, monitor_);
    try {
      connect(access, server_->take_connection());
      server_->note_serving();
    } catch (const Error&) {
      // The server listens before it opens the image, and only it can say what is wrong with that.
      client_.reset();
      server_->finish();
      throw;
    }
  }

  void connect(Access access, File connection = {}) {
    const NbdClient::Export& facts = client_.emplace(name(), std::move(connection), monitor_).facts();
    if (access == Access::write && facts.read_only) {
      fail(ErrorKind::refused, "{} is write-protected: the server exports it read-only", name());
    }
    traits_.info.size_bytes = facts.size_bytes;
    traits_.alignment = facts.least_request_bytes;
    traits_.medium = Medium::server;
    traits_.info.block_size = std::max(512U, facts.least_request_bytes);
    traits_.as_source.map_method = facts.can_map ? AllocationMethod::extents : AllocationMethod::scan;
    traits_.as_source.map_reason =
        facts.can_map ? "the NBD server reports block status" : "the NBD server has no block status";
    if (facts.can_zero) {
      traits_.as_destination.ladder = {ZeroMethod::deallocate, ZeroMethod::write_zeroes};
    }
  }

  RangeStreamPtr map() override {
    if (!client_->facts().can_map) {
      return Source::map();
    }
    return generate_ranges(
        [this, page = std::vector<Range>(), index = std::size_t{0}, offset = std::uint64_t{0}]() mutable {
          while (index == page.size() && offset < size()) {
            page.clear();
            index = 0;
            offset = client_->block_status({offset, std::min(offset + gib, size())}, page);
          }
          return index < page.size() ? std::optional(page[index++]) : std::nullopt;
        });
  }

  bool zero(ZeroMethod method, Range range) override {
    try {
      in_requests(range, [&](Range part) { client_->zero(part, method == ZeroMethod::deallocate); });
      return true;
    } catch (const Error& error) {
      if (error.errno_value() != ENOTSUP) {
        throw;
      }
      return false;
    }
  }

  void flush(std::uint64_t /*size_bytes*/) override {
    if (client_->facts().can_flush) {
      client_->flush();
    } else {
      monitor_.warn(fmt::format(
          "{} has no flush command, so the data is only as durable as the server makes it", name()));
    }
  }

  void commit() override {
    if (server_) {
      client_.reset();
      server_->finish();
    }
  }

 protected:
  Monitor& monitor_;
  std::optional<ImageServer> server_;
  std::optional<NbdClient> client_;

 private:
  template <typename Request>
  void in_requests(Range range, Request request) {
    if (range.end > size()) {
      fail_errno(ENOSPC, "cannot go past byte {} of {}", size(), name());
    }
    const std::uint64_t step = round_down(client_->facts().most_request_bytes, traits_.alignment);
    for (std::uint64_t at = range.begin; at < range.end; at += step) {
      request(Range{at, std::min(at + step, range.end)});
    }
  }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes /*metadata*/) override {
    in_requests({offset, offset + data.size()}, [&](Range part) {
      client_->read(part.begin, data.subspan(part.begin - offset, part.size()));
    });
  }

  void write_aligned(std::uint64_t offset, Bytes data, Bytes /*metadata*/) override {
    in_requests({offset, offset + data.size()}, [&](Range part) {
      client_->write(part.begin, data.subspan(part.begin - offset, part.size()));
    });
  }
};

/// An image is built in a folder of its own under its final name, because some formats record their name.
class CreatedImage : public NbdVolume {
 public:
  CreatedImage(const std::string& path, std::string format, bool lasting, Monitor& monitor)
      : NbdVolume(new_file_traits(path, EndpointType::image), monitor),
        path_(final_path(path)),
        format_(std::move(format)),
        lasting_(lasting),
        replaced_(path) {
    // No format that is made here has smaller clusters.
    traits_.as_destination.free_unit_bytes = 64 * kib;
    traits_.as_destination.shown_sector_size = shown_sector_size(format_);
    // Finds a missing program before the plan is shown.
    run_qemu({"qemu-nbd", "--version"});
  }

  ~CreatedImage() override {
    client_.reset();
    server_.reset();
    if (!folder_.empty() && !lasting_) {
      unlink(temporary().c_str());
    }
    rmdir(folder_.c_str());
  }

  void begin(std::optional<std::uint64_t> size_bytes) override {
    std::string folder = lasting_ ? unused_partial_name(path_) : parent_path(path_) + "/.nvmeext-XXXXXX";
    if (lasting_ ? mkdir(folder.c_str(), 0700) != 0 : mkdtemp(folder.data()) == nullptr) {
      fail_errno(errno, "cannot create {}", name());
    }
    folder_ = folder;
    std::vector<std::string> command{"qemu-img", "create", "-f", format_};
    if (format_ == "vpc") {
      command.insert(command.end(), {"-o", "force_size=on"});
    }
    command.insert(command.end(), {temporary(), std::to_string(round_up(size_bytes.value(), 512))});
    run_qemu(command);
    traits_.as_destination.kept_at = lasting_ ? temporary() : "";
    serve_image(temporary(), image_options(temporary(), format_), Access::write);
    if (size() != *size_bytes) {
      monitor_.warn(fmt::format("{} rounds the size up, from {} to {} bytes", format_, *size_bytes, size()));
    }
  }

  void commit() override {
    NbdVolume::commit();
    const File file = File::open(temporary(), O_RDWR);
    if (fchmod(file.fd(), 0600) != 0) {
      monitor_.warn(system_failure(errno, fmt::format("cannot keep {} to its owner", name())).what());
    }
    replaced_.release();
    publish_file(file, temporary(), path_, traits_.as_destination.holds_data);
  }

 private:
  void run_qemu(const std::vector<std::string>& command) {
    Process process(command, -1, Process::Ending::killed);
    for (; !process.has_ended(); usleep(1000)) {
      monitor_.tick();
    }
    process.finish();
  }

  std::string temporary() const { return folder_ + '/' + base_name(path_); }

  std::string path_;
  std::string format_;
  bool lasting_;
  ReplacedFile replaced_;
  std::string folder_;
};

}  // namespace

std::unique_ptr<Volume> open_nbd(const std::string& uri, Access access, Monitor& monitor) {
  auto volume = std::make_unique<NbdVolume>(Traits{.info = endpoint_info(uri, EndpointType::nbd),
                                                   .footprint = {.place = {uri}, .lasting_name = uri}},
                                            monitor);
  volume->connect(access == Access::read ? access : Access::write);
  return volume;
}

std::unique_ptr<Volume> open_image(const std::string& path, const std::string& format, Access access,
                                   Monitor& monitor) {
  ImageFiles files = examine_image(final_path(path), format, access, monitor);
  for (const Footprint& part : access == Access::read ? std::vector<Footprint>() : files.parts) {
    refuse_if_in_use(part, path);
  }
  auto volume = std::make_unique<NbdVolume>(
      Traits{.info = endpoint_info(path, EndpointType::image),
             .footprint = path_footprint(path),
             .also_writes = std::move(files.parts),
             .also_reads = std::move(files.backing),
             .as_destination = {.shown_sector_size = shown_sector_size(format), .written_path = path}},
      monitor);
  volume->serve_image(path, files.options, access);
  return volume;
}

std::unique_ptr<Volume> create_image(const std::string& path, const std::string& format, bool lasting,
                                     Monitor& monitor) {
  return std::make_unique<CreatedImage>(path, format, lasting, monitor);
}

#else

std::unique_ptr<Volume> open_nbd(const std::string& uri, Access /*access*/, Monitor& /*monitor*/) {
  fail(ErrorKind::unsupported, "{} needs NBD, and this build has none: build with libnbd", uri);
}

std::unique_ptr<Volume> open_image(const std::string& path, const std::string& /*format*/, Access access,
                                   Monitor& monitor) {
  return open_nbd(path, access, monitor);
}

std::unique_ptr<Volume> create_image(const std::string& path, const std::string& /*format*/, bool /*lasting*/,
                                     Monitor& monitor) {
  return open_nbd(path, Access::write, monitor);
}

#endif

}  // namespace nvmeext
