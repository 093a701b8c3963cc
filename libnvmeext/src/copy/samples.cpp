#include "copy/samples.hpp"

#include "base/buffer.hpp"
#include "copy/io_queue.hpp"
#include "copy/reader.hpp"

namespace nvmeext {
namespace {

/// `visit` gets no blocks for a sample that is unreadable.
void read_sample_blocks(Source& source, const Layout& layout, const std::vector<Range>& samples,
                        Monitor& monitor, const std::function<void(Range, const Blocks*)>& visit) {
  if (samples.empty()) {
    return;
  }
  std::uint64_t stride = 0;
  for (const Range sample : samples) {
    stride = std::max(stride, round_up(sample.size() + layout.metadata_bytes(sample.size()), 4096));
  }
  const Buffer memory(samples.size() * stride);
  const auto blocks = [&](std::size_t i) {
    return Blocks(layout, samples[i], memory.bytes().subspan(i * stride, stride));
  };
  Reader reader(source, monitor, BadBlocks::list);
  std::size_t index = 0;
  run_tasks(
      [&]() -> std::optional<Task> {
        const std::size_t i = index++;
        return i < samples.size() ? std::optional(reader.task(samples[i], blocks(i))) : std::nullopt;
      },
      monitor);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const Blocks read = blocks(i);
    visit(samples[i], reader.unreadable(samples[i]).empty() ? &read : nullptr);
  }
}

}  // namespace

void read_samples(Source& source, const std::vector<Range>& samples, Monitor& monitor,
                  const std::function<void(Range, Bytes)>& visit) {
  read_sample_blocks(source, layout_for(source.traits(), false), samples, monitor,
                     [&](Range sample, const Blocks* blocks) {
                       visit(sample, blocks != nullptr ? blocks->data(sample) : Bytes());
                     });
}

bool samples_are_blank(Source& source, const std::vector<Range>& samples, Monitor& monitor) {
  const std::uint32_t block_size = source.traits().info.block_size;
  const bool whole_blocks =
      std::all_of(samples.begin(), samples.end(), [&](Range sample) { return sample.end % block_size == 0; });
  bool blank = true;
  read_sample_blocks(source, layout_for(source.traits(), whole_blocks), samples, monitor,
                     [&](Range sample, const Blocks* blocks) {
                       blank = blank && blocks != nullptr && blocks->occupied({sample}).empty();
                     });
  return blank;
}

}  // namespace nvmeext
