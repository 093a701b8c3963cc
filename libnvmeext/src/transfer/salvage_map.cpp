#include "transfer/salvage_map.hpp"

#include "allocation/map_files.hpp"
#include "base/new_file.hpp"

namespace nvmeext {

void write_salvage_map(Reading& reading, const std::vector<Range>& done, const WriteOptions& options) {
  if (options.salvage_map.empty()) {
    return;
  }
  const std::uint64_t size = reading.input().info().size_bytes.value_or(done.empty() ? 0 : done.back().end);
  const std::vector<Range> untried = complement(done, {0, size});
  std::map<std::uint64_t, std::pair<Range, char>> marks;
  for (const Range range : untried) {
    marks[range.begin] = {range, '?'};
  }
  for (const Range range : without(reading.reader().unreadable(), untried)) {
    marks[range.begin] = {range, '-'};
  }
  DdrescueWriter writer(size, '-', '+');
  std::string text = writer.start(untried.empty());
  for (const auto& [begin, mark] : marks) {
    text += writer.add(mark.first, mark.second);
  }
  replace_file(options.salvage_map, text + writer.finish());
}

void keep_salvage_map(Reading& reading, const std::vector<Range>& done, const WriteOptions& options,
                      Monitor& monitor) {
  try {
    write_salvage_map(reading, done, options);
  } catch (const Error& error) {
    monitor.warn(error.what());
  }
}

}  // namespace nvmeext
