// Both readers of a snapshot. The checksums are put right first, or nothing would get past them.
#include <sys/mman.h>

#include "base/fail.hpp"
#include "fuzz.hpp"
#include "snapshot/chain.hpp"
#include "snapshot/sources.hpp"

using namespace nvmeext;
using namespace nvmeext::snapshots;

namespace {

Payload with_checksums(Bytes input) {
  Payload file = encode_preamble(
      {{}, input.size() > 8 && input[8] <= rounds_version ? rounds_version : indexed_version});
  file.insert(file.end(), input.begin() + static_cast<std::ptrdiff_t>(std::min(input.size(), preamble_bytes)),
              input.end());
  for (std::size_t at = preamble_bytes; at + frame_bytes <= file.size();) {
    const auto size = load_le<std::uint32_t>(file, at + 4);
    const Bytes payload =
        Bytes(file).subspan(at + frame_bytes, std::min<std::size_t>(size, file.size() - at - frame_bytes));
    encode_frame({static_cast<RecordType>(load_le<std::uint32_t>(file, at)), size, hash64(payload)}, {}, at,
                 MutableBytes(file).subspan(at));
    at += frame_bytes + payload.size();
  }
  return file;
}

void read_everything(const std::unique_ptr<Source>& source) {
  auto* const streamed = dynamic_cast<Streamed*>(source.get());
  static Payload memory(2 * chunk_bytes);
  const Traits& traits = source->traits();
  for (RangeStreamPtr map = source->map(); map;
       map = streamed != nullptr ? streamed->next_round() : nullptr) {
    while (const auto range = map->next()) {
      source->read(range->begin, MutableBytes(memory).first(range->size()),
                   MutableBytes(memory).subspan(
                       chunk_bytes, range->size() / traits.info.block_size * traits.metadata.size));
    }
  }
}

/// An increment has no parent here, so its own records are read through its indexes.
void read_layer(File file, Monitor& monitor) {
  std::deque<Layer> layers;
  Layer& layer = layers.emplace_back(std::move(file), monitor);
  layer.find_patches(monitor);
  layer.lost();
  ChunkBuffer buffer(layer.header());
  for (auto entry = last_entry_from(layers, 0); entry; entry = last_entry_from(layers, entry->chunk + 1)) {
    buffer.select(entry->chunk);
    History(layers, entry->chunk).read(buffer.view());
  }
}

}  // namespace

void fuzz(Bytes input) {
  attempt([&] { decode_preamble(input, "fuzz"); });
  const File file(memfd_create("snapshot", 0), "fuzz");
  file.write_at(0, with_checksums(input));
  Monitor monitor({});
  attempt([&] { read_everything(open_chain(fmt::format("/proc/self/fd/{}", file.fd()), "", monitor)); });
  attempt([&] { read_layer(File::duplicate(file.fd(), "fuzz"), monitor); });
  attempt([&] { read_everything(open_streamed_alone(File::duplicate(file.fd(), "fuzz"), monitor)); });
}
