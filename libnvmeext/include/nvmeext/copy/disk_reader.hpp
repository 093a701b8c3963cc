#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include <nvmeext/copy/options.hpp>

namespace nvmeext {

/// Reads a namespace, a snapshot with its parents, or any other source but a stream, at any offset. It reads
/// as its clone would: what the map leaves out is zeros. The map is taken once, and kept in memory, 16 bytes
/// an extent. Callable from several threads at once.
class NVMEEXT_API DiskReader {
 public:
  /// Refuses a source in use for writing, unless `live`; then all of it counts as data, as no map would hold.
  /// Without `live`, reading fails once the source has changed. A snapshot file needs no format.
  explicit DiskReader(const Endpoint& source, const ReadOptions& options = {}, bool live = false);
  DiskReader(DiskReader&& other) noexcept;
  DiskReader& operator=(DiskReader&& other) noexcept;
  ~DiskReader();

  const EndpointInfo& info() const;

  struct Part {
    std::uint64_t offset_bytes = 0;
    std::uint64_t size_bytes = 0;
    friend bool operator==(const Part&, const Part&) = default;
  };

  /// Those parts of these bytes that may hold data, in order.
  std::vector<Part> data_within(std::uint64_t offset, std::uint64_t size_bytes) const;

  /// Fills `data`, which must end within the source.
  void read(std::uint64_t offset, std::span<std::uint8_t> data) const;

 private:
  friend struct DiskReaderFactory;
  struct State;
  DiskReader();
  std::unique_ptr<State> state_;
};

}  // namespace nvmeext
