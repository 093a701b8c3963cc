#include "snapshot/sources.hpp"

#include "base/text.hpp"
#include "snapshot/chain.hpp"
#include "snapshot/patch.hpp"
#include "snapshot/scanner.hpp"

namespace nvmeext::snapshots {
namespace {

static_assert(chunk_bytes == stream_piece_bytes);

Traits snapshot_traits(const File& file, const Id& id, const Header& header, const Chain& chain) {
  Traits traits = header.source;
  traits.info.name = file.name();
  set_type(traits.info, EndpointType::snapshot);
  traits.as_source.map_method = AllocationMethod::extents;
  traits.as_source.map_reason = "the snapshot lists the chunks that hold data";
  traits.as_source.eio_is_bad_block = false;
  traits.as_source.snapshot_id = to_hex(id);
  traits.footprint = stream_traits(file).footprint;
  traits.footprint.lasting_name = traits.as_source.snapshot_id;
  traits.also_reads = chain.footprints();
  return traits;
}

class ChainSource : public Source {
 public:
  ChainSource(const std::string& path, const std::string& parent, Monitor& monitor) {
    chain_.open(path, parent, monitor);
    traits_ = snapshot_traits(top().file(), top().id(), top().header(), chain_);
  }

  RangeStreamPtr map() override {
    return generate_ranges([this, chunk = std::uint64_t{0}]() mutable -> std::optional<Range> {
      const auto entry = chain_.data_from(chunk);
      chunk = entry ? entry->chunk + 1 : chunk;
      return entry ? std::optional(top().header().chunk_range(entry->chunk)) : std::nullopt;
    });
  }

 private:
  const Layer& top() { return chain_.layers().front(); }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    const Layout layout = layout_for(traits_, true);
    const auto metadata_of = [&](MutableBytes all, std::uint64_t origin, Range part) {
      return metadata.empty() ? metadata
                              : all.subspan(layout.metadata_bytes(part.begin - origin),
                                            layout.metadata_bytes(part.size()));
    };
    for_each_unit({offset, offset + data.size()}, chunk_bytes, [&](Range part) {
      const std::uint64_t chunk = part.begin / chunk_bytes;
      const Range whole = top().header().chunk_range(chunk);
      const MutableBytes target = data.subspan(part.begin - offset, part.size());
      if (part == whole) {
        chain_.read_chunk(chunk, target, metadata_of(metadata, offset, part));
        return;
      }
      // Small reads come in series, so the last chunk is kept.
      const std::lock_guard lock(mutex_);
      if (std::exchange(kept_chunk_, UINT64_MAX) != chunk) {
        kept_data_.resize(whole.size());
        kept_metadata_.resize(layout.metadata_bytes(whole.size()));
        chain_.read_chunk(chunk, kept_data_, kept_metadata_);
      }
      kept_chunk_ = chunk;
      copy_bytes(slice(Bytes(kept_data_), part.begin - whole.begin, part.size()), target);
      copy_bytes(metadata_of(kept_metadata_, whole.begin, part), metadata_of(metadata, offset, part));
    });
  }

  Chain chain_;
  std::mutex mutex_;
  std::uint64_t kept_chunk_ = UINT64_MAX;
  Payload kept_data_;
  Payload kept_metadata_;
};

class StreamedSource : public Streamed {
 public:
  StreamedSource(File file, const std::string* parent, Monitor& monitor)
      : scanner_(std::move(file), monitor) {
    if (parent != nullptr) {
      parents_.open_parents(scanner_.header(), scanner_.file().name(), ".", *parent, monitor);
    }
    traits_ = snapshot_traits(scanner_.file(), scanner_.id(), scanner_.header(), parents_);
    traits_.as_source.sequential = true;
    traits_.as_source.has_rounds = scanner_.has_rounds();
  }

  RangeStreamPtr map() override {
    return generate_ranges([this] { return next_range(); });
  }

  /// Within a round the chunks rise.
  RangeStreamPtr next_round() override {
    if (!ahead_) {
      return nullptr;
    }
    in_rounds_ = true;
    return generate_ranges([this, ranges = std::deque<Range>(),
                            next_chunk = std::uint64_t{0}]() mutable -> std::optional<Range> {
      if (ranges.empty()) {
        if (!ahead_) {
          ahead_ = scanner_.next();
        }
        while (ahead_ && ahead_->payload.empty()) {
          ahead_ = scanner_.next();
        }
        if (!ahead_ || ahead_->head.chunk < next_chunk) {
          return std::nullopt;
        }
        const ScannedChunk patch = *std::exchange(ahead_, std::nullopt);
        next_chunk = patch.head.chunk + 1;
        decode_patch(
            patch.payload, scanner_.header(), {name(), patch.offset},
            [&](Range range, Bytes data, Bytes metadata) {
              ranges.push_back(range);
              patched_.put(range.begin, {{data.begin(), data.end()}, {metadata.begin(), metadata.end()}});
            });
      }
      const Range range = ranges.front();
      ranges.pop_front();
      return range;
    });
  }

 private:
  std::optional<Range> next_range() {
    for (;;) {
      if (!ahead_) {
        ahead_ = scanner_.next();
      }
      const auto inherited = parents_.data_from(next_chunk_);
      const bool own = ahead_ && !ahead_->is_patch && (!inherited || ahead_->head.chunk <= inherited->chunk);
      if (!own && !inherited) {
        return std::nullopt;
      }
      const std::uint64_t chunk = own ? ahead_->head.chunk : inherited->chunk;
      next_chunk_ = chunk + 1;
      auto record = own ? std::exchange(ahead_, std::nullopt) : std::nullopt;
      if (!record || !record->head.runs.empty()) {
        stash_.put(chunk, std::move(record));
        return scanner_.header().chunk_range(chunk);
      }
    }
  }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    if (in_rounds_) {
      const auto [new_data, new_metadata] = patched_.take(offset);
      copy_bytes(new_data, data);
      copy_bytes(metadata.empty() ? Bytes() : new_metadata, metadata);
    } else if (const auto record = stash_.take(offset / chunk_bytes)) {
      decode_chunk(record->payload, scanner_.header(), {name(), record->offset}, data, metadata);
    } else {
      parents_.read_chunk(offset / chunk_bytes, data, metadata);
    }
  }

  Scanner scanner_;
  Chain parents_;
  std::optional<ScannedChunk> ahead_;
  std::uint64_t next_chunk_ = 0;
  Stash<std::optional<ScannedChunk>> stash_;
  bool in_rounds_ = false;
  Stash<std::pair<Payload, Payload>> patched_;
};

}  // namespace

std::unique_ptr<Source> open_chain(const std::string& path, const std::string& parent, Monitor& monitor) {
  return std::make_unique<ChainSource>(path, parent, monitor);
}

std::unique_ptr<Streamed> open_streamed(File file, const std::string& parent, Monitor& monitor) {
  return std::make_unique<StreamedSource>(std::move(file), &parent, monitor);
}

std::unique_ptr<Streamed> open_streamed_alone(File file, Monitor& monitor) {
  return std::make_unique<StreamedSource>(std::move(file), nullptr, monitor);
}

}  // namespace nvmeext::snapshots
