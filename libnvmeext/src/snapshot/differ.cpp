#include "snapshot/differ.hpp"

#include "base/fail.hpp"

namespace nvmeext::snapshots {
namespace {

/// A record replaces whole units, so a part of one would blank the rest.
void require_whole_units(const Job& job, const Layout& layout) {
  if (round_outward(job.mapped, layout.granule, job.window) != normalized(job.mapped)) {
    fail(ErrorKind::io, "the changed ranges after byte {} are not whole units of {} bytes", job.window.begin,
         layout.granule);
  }
}

}  // namespace

Differ::Differ(const Header& header, int level, Monitor& monitor)
    : layout_(header.layout()), monitor_(monitor), encoder_(level), loaded_(header) {}

PackedChunk Differ::pack(const Job& job) const {
  return {job.window.begin / chunk_bytes, job.blocks, job.runs, layout_};
}

bool Differ::load(std::uint64_t chunk, const History& parent) {
  loaded_.select(chunk);
  try {
    parent.read(loaded_.view());
    return true;
  } catch (const Error& error) {
    monitor_.warn(fmt::format("{}; check the parent, and take a full snapshot soon", error.what()));
    return false;
  }
}

std::vector<Range> Differ::update(const PackedChunk& chunk) {
  const ChunkView old = loaded_.view();
  std::vector<Range> different;
  for_each_run(chunk.head.runs, chunk.content, layout_, [&](Range run, Bytes data, Bytes metadata) {
    for_each_unit(run, layout_.granule, [&](Range unit) {
      const std::uint64_t at = unit.begin - run.begin;
      const Bytes new_data = data.subspan(at, unit.size());
      const Bytes new_metadata =
          metadata.subspan(layout_.metadata_bytes(at), layout_.metadata_bytes(unit.size()));
      if (!same_bytes(new_data, old.data_of(unit)) || !same_bytes(new_metadata, old.metadata_of(unit))) {
        old.put(unit, new_data, new_metadata);
        append_merged(different, unit);
      }
    });
  });
  return different;
}

void Differ::from_whole(const Job& job, const History& parent, ChangeBuffer& record) {
  const PackedChunk now = pack(job);
  const std::uint64_t chunk = now.head.chunk;
  if (now.head.hash == parent.hash()) {
    return;
  }
  if (!job.runs.empty() && parent.hash() != Hash128{} && load(chunk, parent)) {
    const std::vector<Range> emptied = loaded_.blocks().occupied(complement(job.runs, job.window));
    const std::vector<Range> written = update(now);
    const std::vector<Range> covered = either(written, emptied);
    // A record that covers nothing only gives the hash, which spares the next increment this comparison.
    if (covered.empty() || parent.patch_cost() + cost_of_patch(total_size(written)) < total_size(job.runs)) {
      record.encode_difference(encoder_, covered, {chunk, loaded_.blocks(), written, layout_}, now.head.hash);
      return;
    }
  }
  record.encode_whole(encoder_, now);
}

void Differ::from_changes(const Job& job, const History& parent, ChangeBuffer& record) {
  require_whole_units(job, layout_);
  if (parent.hash() == Hash128{} || total_size(job.mapped) == job.window.size()) {
    from_whole(job, parent, record);
    return;
  }
  const PackedChunk now = pack(job);
  const std::uint64_t chunk = now.head.chunk;
  if (parent.patch_cost() + cost_of_patch(total_size(job.runs)) < job.window.size() || !load(chunk, parent)) {
    record.encode_difference(encoder_, job.mapped, now, unknown_hash);
    return;
  }
  const Blocks blocks = loaded_.blocks();
  for (const Range range : job.mapped) {
    blocks.blank(range);
  }
  update(now);
  record.encode_whole(encoder_, {chunk, blocks, blocks.occupied({job.window}), layout_});
}

void Differ::from_round(const Job& job, ChangeBuffer& record) {
  require_whole_units(job, layout_);
  record.encode_patch(encoder_, job.mapped, pack(job));
}

}  // namespace nvmeext::snapshots
