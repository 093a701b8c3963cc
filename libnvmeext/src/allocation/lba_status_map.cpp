#include "allocation/lba_status_map.hpp"

#include "device/lba_walk.hpp"

namespace nvmeext {
namespace {

class LbaStatusRanges : public RangeStream {
 public:
  // Without a known granularity only LBA 0 is sure to start a unit, so every walk starts there.
  LbaStatusRanges(const Namespace& space, LbaAction action, Range part,
                  std::function<void(const std::string&)> warn)
      : walk_(space.controller, space.nsid, action, {0, space.identity.nsze}, space.identity.nsze,
              action == LbaAction::allocated ? space.tlbaag : 0),
        block_size_(space.block_size()),
        part_(part),
        warn_(std::move(warn)) {}

  std::optional<Range> next() override {
    for (;;) {
      while (index_ < page_.size()) {
        const Extent extent = page_[index_++].extent;
        const Range range =
            intersection({extent.slba * block_size_, (extent.slba + extent.blocks) * block_size_}, part_);
        if (!range.empty()) {
          return Range{range.begin - part_.begin, range.end - part_.begin};
        }
      }
      if (stalled_ || walk_.position() * block_size_ >= part_.end) {
        return std::nullopt;
      }
      fetch();
    }
  }

 private:
  void fetch() {
    index_ = 0;
    try {
      page_ = walk_.step();
    } catch (const StalledWalk& error) {
      warn_(std::string(error.what()) + "; everything from there on counts as allocated");
      page_ = {{{walk_.position(), part_.end / block_size_ - walk_.position()}}};
      stalled_ = true;
    }
  }

  LbaWalk walk_;
  std::uint64_t block_size_;
  Range part_;
  std::function<void(const std::string&)> warn_;
  std::vector<LbaStatusDescriptor> page_;
  std::size_t index_ = 0;
  bool stalled_ = false;
};

}  // namespace

RangeStreamPtr lba_status_ranges(const Namespace& space, LbaAction action, Range part,
                                 std::function<void(const std::string&)> warn) {
  return std::make_unique<LbaStatusRanges>(space, action, part, std::move(warn));
}

}  // namespace nvmeext
