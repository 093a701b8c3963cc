#include "endpoint/namespace_io.hpp"

#include <unistd.h>

#include <bit>

#include "allocation/lba_status_map.hpp"
#include "base/buffer.hpp"
#include "base/fail.hpp"

#include "host/sysfs.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

/// MDTS and WZSL count powers of two of the least page size, which is 4 KiB or more; 0 sets no limit.
std::uint64_t limit_bytes(std::uint8_t exponent) {
  return exponent == 0 || exponent > 20 ? 4 * gib : 4096ULL << exponent;
}

std::uint64_t most_transfer_blocks(const Namespace& space) {
  std::uint64_t limit = std::min(limit_bytes(space.controller.identity().mdts), mib);
  if (!space.directory.empty()) {
    const auto kilobytes = sysfs::read_number(space.directory + "/queue/max_hw_sectors_kb");
    const auto segments = sysfs::read_number(space.directory + "/queue/max_segments");
    limit = std::min({limit, kilobytes.value_or(128) * kib, segments.value_or(32) * sysconf(_SC_PAGESIZE)});
  }
  // One page of metadata is one segment, which every driver can send. QEMU rejects longer interleaved
  // transfers.
  const std::uint64_t metadata_size = space.metadata.size;
  const std::uint64_t blocks = limit / (space.block_size() + metadata_size);
  return std::max<std::uint64_t>(
      1, metadata_size == 0 ? blocks : std::min({blocks, 4096 / metadata_size, std::uint64_t{512}}));
}

/// WZSL may count interleaved metadata too.
std::uint64_t most_zeroed_blocks(const Namespace& space) {
  const BlockFormat format = space.block_format();
  const std::uint64_t stride = format.block_size + (format.interleaved ? format.metadata_size : 0);
  return std::clamp<std::uint64_t>(limit_bytes(space.nvm_controller.wzsl) / stride, 1,
                                   most_blocks_per_command);
}

/// Moves data and metadata between their own buffers and the wire's layout.
class Wire {
 public:
  Wire(BlockFormat format, std::uint64_t blocks)
      : format_(format),
        blocks_(blocks),
        data_(blocks * stride()),
        metadata_(format.interleaved ? 0 : blocks * format.metadata_size) {}

  MutableBytes data() const { return data_.bytes(); }
  MutableBytes metadata() const { return metadata_.bytes(); }

  void pack(Bytes data, Bytes metadata) const {
    for (std::uint64_t i = 0; i < blocks_; ++i) {
      copy_bytes(data.subspan(i * format_.block_size, format_.block_size), data_of(i));
      copy_bytes(metadata.subspan(i * format_.metadata_size, format_.metadata_size), metadata_of(i));
    }
  }

  void unpack(MutableBytes data, MutableBytes metadata) const {
    for (std::uint64_t i = 0; i < blocks_; ++i) {
      copy_bytes(data_of(i), data.subspan(i * format_.block_size));
      if (!metadata.empty()) {
        copy_bytes(metadata_of(i), metadata.subspan(i * format_.metadata_size));
      }
    }
  }

 private:
  std::uint64_t stride() const {
    return format_.block_size + (format_.interleaved ? format_.metadata_size : 0);
  }
  MutableBytes data_of(std::uint64_t i) const { return data().subspan(i * stride(), format_.block_size); }
  MutableBytes metadata_of(std::uint64_t i) const {
    return format_.interleaved ? data().subspan(i * stride() + format_.block_size, format_.metadata_size)
                               : metadata().subspan(i * format_.metadata_size, format_.metadata_size);
  }

  BlockFormat format_;
  std::uint64_t blocks_;
  Buffer data_;
  Buffer metadata_;
};

void execute_at(const Controller& controller, const Command& command, Extent extent, MutableBytes data = {},
                MutableBytes metadata = {}) {
  try {
    controller.execute(command, data, metadata);
  } catch (const Error& error) {
    throw Error(ErrorKind::io, fmt::format("{}, at LBA {}", error.what(), extent.slba), error.errno_value(),
                error.status());
  }
}

class PassthroughVolume : public Volume {
 public:
  PassthroughVolume(const std::shared_ptr<const Namespace>& space, Footprint footprint, Monitor& monitor)
      : io_(space, {0, space->size_bytes()}, monitor) {
    traits_.info = endpoint_info(space->controller.name(), EndpointType::nvme_namespace);
    traits_.footprint = std::move(footprint);
    io_.describe(traits_);
  }

  RangeStreamPtr map() override { return io_.map(); }
  bool zero(ZeroMethod method, Range range) override { return io_.zero(method, range); }
  void flush(std::uint64_t /*size_bytes*/) override { io_.flush(); }

 private:
  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    io_.read(offset, data, metadata);
  }
  void write_aligned(std::uint64_t offset, Bytes data, Bytes metadata) override {
    io_.write(offset, data, metadata);
  }

  NamespaceIo io_;
};

}  // namespace

std::vector<ZeroMethod> zeroing_ladder(const Namespace& space) {
  std::vector<ZeroMethod> ladder;
  if (space.is_zeroed_by_quirk() || (space.has_write_zeroes() && space.has_deallocation())) {
    ladder.push_back(ZeroMethod::deallocate);
  }
  if (space.has_write_zeroes()) {
    ladder.push_back(ZeroMethod::write_zeroes);
  }
  return ladder;
}

NamespaceIo::NamespaceIo(std::shared_ptr<const Namespace> space, Range part, Monitor& monitor)
    : space_(std::move(space)),
      part_(part),
      monitor_(monitor),
      transfer_blocks_(most_transfer_blocks(*space_)),
      zero_blocks_(most_zeroed_blocks(*space_)) {}

void NamespaceIo::describe(Traits& traits) const {
  const Namespace& space = *space_;
  traits.info.model = space.controller.identity().mn;
  traits.info.serial = space.controller.identity().sn;
  traits.info.nsid = space.nsid;
  traits.info.size_bytes = part_.size();
  traits.info.block_size = traits.alignment = space.block_size();
  traits.info.metadata_size = space.metadata.size;
  traits.has_block_size = true;
  traits.metadata = space.metadata;
  traits.first_lba = part_.begin / space.block_size();
  traits.as_source.map_method =
      space.nvm_controller.ralbas ? AllocationMethod::lba_status : AllocationMethod::scan;
  traits.as_source.map_reason = space.nvm_controller.ralbas
                                    ? "the drive reports its allocated blocks"
                                    : "the drive does not report its allocated blocks (no RALBAS)";
  traits.as_source.holes = space.holes();
  traits.as_source.eio_is_bad_block = false;
  traits.as_source.eio_is_vague = true;
  traits.nvme.space = space_;
  traits.nvme.identify_pages = space.pages;
  traits.as_destination.ladder = zeroing_ladder(space);
  traits.as_destination.free_unit_bytes = space.deallocation_blocks * space.block_size();
  traits.as_destination.free_skew_bytes = part_.begin;
}

RangeStreamPtr NamespaceIo::map() const {
  if (!space_->nvm_controller.ralbas) {
    return list_ranges({{0, part_.size()}});
  }
  return lba_status_ranges(*space_, LbaAction::allocated, part_,
                           [this](const std::string& text) { monitor_.warn(text); });
}

Extent NamespaceIo::extent_of(Range range) const {
  if (range.end > part_.size()) {
    fail_errno(ENOSPC, "cannot go past byte {} of {}", part_.size(), space_->controller.name());
  }
  return to_extent({part_.begin + range.begin, part_.begin + range.end}, space_->block_size());
}

template <typename Transfer>
void NamespaceIo::in_pieces(Extent extent, Transfer transfer) {
  for (std::uint64_t done = 0; done < extent.blocks;) {
    const std::uint64_t blocks = std::min(extent.blocks - done, transfer_blocks_.load());
    // QEMU 7.2 moves metadata as it does sectors, so its length is kept under 512 bytes or a multiple of
    // that.
    const Extent piece{extent.slba + done, space_->metadata.size == 0 ? blocks : std::bit_floor(blocks)};
    try {
      transfer(piece, done);
      done += piece.blocks;
    } catch (const Error& error) {
      // The host has limits of its own that it does not always publish. The command never left it.
      if ((error.errno_value() != EINVAL && error.errno_value() != ENOMEM) || piece.blocks == 1) {
        throw;
      }
      transfer_blocks_ = piece.blocks / 2;
    }
  }
}

void NamespaceIo::warn_of_guard(std::uint64_t lba) {
  constexpr std::size_t most_named = 8;
  const std::string& name = space_->controller.name();
  const std::lock_guard lock(mutex_);
  if (named_lbas_.size() < most_named) {
    named_lbas_.insert(lba);
  }
  monitor_.warn(
      named_lbas_.contains(lba)
          ? fmt::format(
                "LBA {} of {} does not match its guard checksum, so it may be damaged; its data and protection information are copied unchanged",
                lba, name)
          : fmt::format("more than {} blocks of {} do not match their guards", most_named, name));
}

void NamespaceIo::read_with_metadata(Extent piece, MutableBytes data, MutableBytes metadata) {
  const BlockFormat format = space_->block_format();
  const Command plain = read_command(space_->nsid, piece, format);
  const Wire wire(format, piece.blocks);
  const auto fetch = [&](const Command& command) {
    execute_at(space_->controller, command, piece, wire.data(), wire.metadata());
    wire.unpack(data, metadata);
  };
  if (metadata.empty() || !checks_guards_) {
    try {
      fetch(with_protection(plain, space_->metadata,
                            metadata.empty() ? Protection::check : Protection::check_guard));
      return;
    } catch (const Error& error) {
      if (metadata.empty() || !has_status(error, status_code::wrong_guard)) {
        throw;
      }
      checks_guards_ = true;
    }
  }
  fetch(with_protection(plain, space_->metadata, Protection::carry));
  for (std::uint64_t i = 0; i < piece.blocks; ++i) {
    if (has_wrong_guard(space_->metadata, data.subspan(i * format.block_size, format.block_size),
                        metadata.subspan(i * format.metadata_size, format.metadata_size))) {
      warn_of_guard(piece.slba + i - part_.begin / format.block_size);
    }
  }
}

void NamespaceIo::read(std::uint64_t offset, MutableBytes data, MutableBytes metadata) {
  const BlockFormat format = space_->block_format();
  in_pieces(extent_of({offset, offset + data.size()}), [&](Extent piece, std::uint64_t first) {
    const MutableBytes part = data.subspan(first * format.block_size, piece.blocks * format.block_size);
    if (format.metadata_size == 0) {
      execute_at(space_->controller, read_command(space_->nsid, piece, format), piece, part);
    } else {
      read_with_metadata(piece, part,
                         metadata.empty() ? metadata : metadata.subspan(first * format.metadata_size));
    }
  });
}

void NamespaceIo::peek(std::uint64_t offset, MutableBytes data) {
  const BlockFormat format = space_->block_format();
  const Range whole = round_outward({offset, offset + data.size()}, format.block_size);
  std::vector<std::uint8_t> bytes(whole.size());
  in_pieces(extent_of(whole), [&](Extent piece, std::uint64_t first) {
    const Wire wire(format, piece.blocks);
    const Command plain = read_command(space_->nsid, piece, format);
    execute_at(space_->controller, with_protection(plain, space_->metadata, Protection::carry), piece,
               wire.data(), wire.metadata());
    wire.unpack(MutableBytes(bytes).subspan(first * format.block_size, piece.blocks * format.block_size), {});
  });
  copy_bytes(Bytes(bytes).subspan(offset - whole.begin, data.size()), data);
}

void NamespaceIo::write(std::uint64_t offset, Bytes data, Bytes metadata) {
  const Extent extent = extent_of({offset, offset + data.size()});
  const bool missing = metadata.empty();
  BlockFormat format = space_->block_format();
  if (missing && format.metadata_size == space_->metadata.pi_size()) {
    format = {format.block_size};
  }
  const std::vector<std::uint8_t> zeros(missing ? extent.blocks * format.metadata_size : 0);
  in_pieces(extent, [&](Extent piece, std::uint64_t first) {
    const Command plain = write_command(space_->nsid, piece, format);
    const Command command =
        with_protection(plain, space_->metadata, missing ? Protection::generate : Protection::carry);
    const Bytes part = data.subspan(first * format.block_size, piece.blocks * format.block_size);
    if (format.metadata_size == 0) {
      // A transport takes one kind of buffer for both directions, and leaves this one as it is.
      execute_at(space_->controller, command, piece, {const_cast<std::uint8_t*>(part.data()), part.size()});
      return;
    }
    const Wire wire(format, piece.blocks);
    wire.pack(part, (missing ? Bytes(zeros) : metadata).subspan(first * format.metadata_size));
    execute_at(space_->controller, command, piece, wire.data(), wire.metadata());
  });
}

bool NamespaceIo::zero(ZeroMethod method, Range range) {
  for (Extent left = extent_of(range); left.blocks != 0;) {
    const Extent piece{left.slba, std::min(left.blocks, zero_blocks_.load())};
    try {
      const Command command = write_zeroes_command(space_->nsid, piece, method == ZeroMethod::deallocate);
      execute_at(space_->controller, with_protection(command, space_->metadata, Protection::generate), piece);
      left = {left.slba + piece.blocks, left.blocks - piece.blocks};
    } catch (const Error& error) {
      if (!means_unsupported(error.status().value_or(Status{})) &&
          !has_status(error, status_code::invalid_protection)) {
        throw;
      }
      // Some drives hold Write Zeroes to MDTS, though it transfers nothing.
      const std::uint64_t safe_blocks = transfer_blocks_;
      if (!has_status(error, status_code::invalid_field) || piece.blocks <= safe_blocks) {
        return false;
      }
      zero_blocks_ = safe_blocks;
    }
  }
  return true;
}

void NamespaceIo::flush() const { space_->controller.execute(flush_command(space_->nsid)); }

std::unique_ptr<Volume> open_passthrough(const std::shared_ptr<const Namespace>& space, Footprint footprint,
                                         Monitor& monitor) {
  return std::make_unique<PassthroughVolume>(space, std::move(footprint), monitor);
}

}  // namespace nvmeext
