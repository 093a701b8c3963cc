#pragma once

#include <optional>

#include "endpoint/stream.hpp"
#include "snapshot/change.hpp"

namespace nvmeext::snapshots {

struct ScannedRecord {
  std::optional<Change> change;  ///< Nothing for a filler.
};

/// Reads a snapshot from front to back, without seeking, and checks every byte on the way.
class Scanner {
 public:
  Scanner(File file, Monitor& monitor);

  const File& file() const { return stream_.file(); }
  const Header& header() const { return header_; }

  /// Nothing once the index and the end mark have proved the snapshot complete.
  std::optional<ScannedRecord> next();
  /// Known once next() has given nothing.
  const std::vector<Range>& lost() const { return lost_; }

 private:
  struct Record {
    RecordType type;
    std::uint64_t offset;
    Payload payload;
  };

  Payload read(std::size_t size_bytes);
  Record read_record();
  void expect(const Record& record, RecordType type, const Payload& payload) const;
  ScannedRecord take_change(Record record);
  void read_ending(Record record);

  Stream stream_;
  Header header_;
  IndexBuilder index_{plain_version};
  std::vector<Range> lost_;
  std::uint64_t next_chunk_ = 0;
  bool in_patches_ = false;
  bool ended_ = false;
};

}  // namespace nvmeext::snapshots
