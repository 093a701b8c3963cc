#include "snapshot/sources.hpp"

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "snapshot/chain.hpp"
#include "snapshot/scanner.hpp"

namespace nvmeext::snapshots {
namespace {

static_assert(chunk_bytes == stream_piece_bytes);

Traits snapshot_traits(const File& file, const std::shared_ptr<const Origin>& origin, const Chain& chain) {
  const Header& header = origin->header;
  Traits traits = header.source;
  traits.info.name = file.name();
  set_type(traits.info, EndpointType::snapshot);
  traits.as_source.map_method = AllocationMethod::extents;
  traits.as_source.map_reason = "the snapshot lists the chunks that hold data";
  traits.as_source.eio_is_bad_block = false;
  traits.as_source.snapshot_id = to_hex(header.id);
  traits.as_source.origin = origin;
  traits.footprint = stream_traits(file).footprint;
  traits.footprint.lasting_name = traits.as_source.snapshot_id;
  traits.also_reads = chain.footprints();
  return traits;
}

class ChainSource : public Source {
 public:
  ChainSource(const std::string& path, const std::string& parent, Monitor& monitor) {
    chain_.open(path, parent, monitor);
    chain_.check_indexes(monitor);
    const auto origin = std::make_shared<const Origin>(Origin{top().header(), top().lost()});
    if (!origin->lost.empty()) {
      monitor.warn(fmt::format("{} lacks {} that could not be read when it was taken, and has zeros there",
                               path, format_size(total_size(origin->lost))));
    }
    traits_ = snapshot_traits(top().file(), origin, chain_);
  }

  RangeStreamPtr map() override {
    return generate_ranges([this, chunk = std::uint64_t{0}]() mutable -> std::optional<Range> {
      const auto found = chain_.data_from(chunk);
      chunk = found ? *found + 1 : chunk;
      return found ? std::optional(top().header().chunk_range(*found)) : std::nullopt;
    });
  }

 private:
  const Layer& top() { return chain_.layers().front(); }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    const ChunkView all{top().header().layout(), {offset, offset + data.size()}, data, metadata};
    for_each_unit(all.range, chunk_bytes, [&](Range part) {
      const std::uint64_t chunk = part.begin / chunk_bytes;
      if (part == top().header().chunk_range(chunk)) {
        chain_.history(chunk).read({all.layout, part, all.data_of(part), all.metadata_of(part)});
        return;
      }
      // Small reads come in series, so the last chunk is kept.
      const std::lock_guard lock(mutex_);
      ChunkBuffer& kept = kept_ ? *kept_ : kept_.emplace(top().header());
      kept.select(chunk);
      const ChunkView view = kept.view();
      if (std::exchange(kept_chunk_, UINT64_MAX) != chunk) {
        chain_.history(chunk).read(view);
      }
      kept_chunk_ = chunk;
      all.put(part, view.data_of(part), view.metadata_of(part));
    });
  }

  Chain chain_;
  std::mutex mutex_;
  std::uint64_t kept_chunk_ = UINT64_MAX;
  std::optional<ChunkBuffer> kept_;
};

class StreamedSource : public Streamed {
 public:
  StreamedSource(File file, const std::string* parent, Monitor& monitor)
      : scanner_(std::move(file), monitor), origin_(std::make_shared<Origin>(Origin{scanner_.header()})) {
    if (parent != nullptr) {
      parents_.open_parents(scanner_.header(), scanner_.file().name(), ".", *parent, monitor);
      parents_.check_indexes(monitor);
    }
    traits_ = snapshot_traits(scanner_.file(), origin_, parents_);
    traits_.as_source.sequential = true;
    traits_.as_source.has_rounds = scanner_.header().has_rounds;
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
        const Change* patch = next_patch();
        if (patch == nullptr || patch->entry().chunk < next_chunk) {
          return std::nullopt;
        }
        next_chunk = patch->entry().chunk + 1;
        ranges.assign(patch->covered().begin(), patch->covered().end());
        stash_patch(*patch);
        ahead_.reset();
      }
      const Range range = ranges.front();
      ranges.pop_front();
      return range;
    });
  }

 private:
  void look_ahead() {
    if (!ahead_ && !(ahead_ = scanner_.next()) && origin_->lost.empty()) {
      origin_->lost = scanner_.lost();
    }
  }

  const Change* next_patch() {
    for (look_ahead(); ahead_; look_ahead()) {
      if (const std::optional<Change>& change = ahead_->change) {
        return &*change;
      }
      ahead_.reset();
    }
    return nullptr;
  }

  /// Keeps the content of each covered range for the read that will ask for it.
  void stash_patch(const Change& patch) {
    const Layout layout = scanner_.header().layout();
    std::map<std::uint64_t, Payload> pieces;
    const auto view_of = [&](Range range) {
      Payload& piece = pieces[range.begin];
      piece.resize(range.size() + layout.metadata_bytes(range.size()));
      return ChunkView{layout, range, MutableBytes(piece).first(range.size()),
                       MutableBytes(piece).subspan(range.size())};
    };
    for (const Range range : patch.covered()) {
      view_of(range).blank(range);
    }
    auto range = patch.covered().begin();
    patch.visit_runs(patch_decoder_, [&](Range run, Bytes data, Bytes metadata) {
      while (range->end < run.end) {
        ++range;
      }
      view_of(*range).put(run, data, metadata);
    });
    for (auto& [offset, piece] : pieces) {
      patched_.put(offset, std::move(piece));
    }
  }

  std::optional<Range> next_range() {
    for (;;) {
      look_ahead();
      const auto inherited = parents_.data_from(next_chunk_);
      std::uint64_t chunk = inherited.value_or(UINT64_MAX);
      std::optional<Change> own;
      if (ahead_ && ahead_->change && ahead_->change->entry().type != RecordType::patch &&
          ahead_->change->entry().chunk <= chunk) {
        chunk = ahead_->change->entry().chunk;
        own = std::move(ahead_->change);
        ahead_.reset();
      } else if (!inherited) {
        return std::nullopt;
      }
      next_chunk_ = chunk + 1;
      if (!own || !own->entry().is_empty()) {
        stash_.put(chunk, std::move(own));
        return scanner_.header().chunk_range(chunk);
      }
    }
  }

  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes metadata) override {
    const ChunkView view{scanner_.header().layout(), {offset, offset + data.size()}, data, metadata};
    if (in_rounds_) {
      const Payload piece = patched_.take(offset);
      view.put(view.range, slice(Bytes(piece), 0, data.size()), Bytes(piece).subspan(data.size()));
      return;
    }
    const std::optional<Change> own = stash_.take(offset / chunk_bytes);
    if (!own || !own->entry().is_whole()) {
      parents_.history(offset / chunk_bytes).read(view);
    }
    if (own) {
      ChunkDecoder decoder;
      own->apply(decoder, view);
    }
  }

  Scanner scanner_;
  std::shared_ptr<Origin> origin_;
  Chain parents_;
  std::optional<ScannedRecord> ahead_;
  std::uint64_t next_chunk_ = 0;
  Stash<std::optional<Change>> stash_;
  bool in_rounds_ = false;
  ChunkDecoder patch_decoder_;
  Stash<Payload> patched_;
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
