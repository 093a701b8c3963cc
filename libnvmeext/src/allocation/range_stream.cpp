#include "allocation/range_stream.hpp"

#include <utility>

namespace nvmeext {
namespace {

class Generated : public RangeStream {
 public:
  explicit Generated(std::function<std::optional<Range>()> next) : next_(std::move(next)) {}
  std::optional<Range> next() override { return next_(); }

 private:
  std::function<std::optional<Range>()> next_;
};

class Aligned : public RangeStream {
 public:
  Aligned(RangeStreamPtr input, std::uint64_t unit, Range bounds)
      : input_(std::move(input)), unit_(unit), bounds_(bounds) {}

  std::optional<Range> next() override {
    while (input_) {
      const auto raw = input_->next();
      if (!raw || round_down(raw->begin, unit_) >= bounds_.end) {
        input_.reset();
        break;
      }
      const Range range = intersection(
          round_outward({raw->begin, std::min(raw->end, round_up(bounds_.end, unit_))}, unit_), bounds_);
      if (range.empty()) {
        continue;
      }
      if (held_ && range.begin <= held_->end) {
        held_->end = std::max(held_->end, range.end);
      } else if (const auto ready = std::exchange(held_, range)) {
        return ready;
      }
    }
    return std::exchange(held_, std::nullopt);
  }

 private:
  RangeStreamPtr input_;
  std::uint64_t unit_;
  Range bounds_;
  std::optional<Range> held_;
};

class Combined : public RangeStream {
 public:
  Combined(RangeStreamPtr first, RangeStreamPtr second)
      : first_(std::move(first)), second_(std::move(second)) {}

 protected:
  RangeCursor first_;
  RangeCursor second_;
  std::uint64_t position_ = 0;
};

class Intersected : public Combined {
 public:
  using Combined::Combined;

  std::optional<Range> next() override {
    while (const auto a = first_.first_from(position_)) {
      const auto b = second_.first_from(a->begin);
      if (!b) {
        break;
      }
      const Range both = intersection(*a, *b);
      position_ = std::max(both.begin, both.end);
      if (!both.empty()) {
        return both;
      }
    }
    return std::nullopt;
  }
};

class United : public Combined {
 public:
  using Combined::Combined;

  std::optional<Range> next() override {
    const auto a = first_.first_from(position_);
    const auto b = second_.first_from(position_);
    const auto earlier = a && (!b || a->begin <= b->begin) ? a : b;
    position_ = earlier ? earlier->end : position_;
    return earlier;
  }
};

}  // namespace

RangeStreamPtr generate_ranges(std::function<std::optional<Range>()> next) {
  return std::make_unique<Generated>(std::move(next));
}

RangeStreamPtr list_ranges(std::vector<Range> ranges) {
  std::erase_if(ranges, [](Range range) { return range.empty(); });
  return generate_ranges([ranges = std::move(ranges), index = std::size_t{0}]() mutable {
    return index < ranges.size() ? std::optional(ranges[index++]) : std::nullopt;
  });
}

RangeStreamPtr align_ranges(RangeStreamPtr input, std::uint64_t unit, Range bounds) {
  return std::make_unique<Aligned>(std::move(input), unit, bounds);
}

RangeStreamPtr intersect_ranges(RangeStreamPtr first, RangeStreamPtr second) {
  return std::make_unique<Intersected>(std::move(first), std::move(second));
}

RangeStreamPtr unite_ranges(RangeStreamPtr first, RangeStreamPtr second) {
  return std::make_unique<United>(std::move(first), std::move(second));
}

std::optional<Range> RangeCursor::first_from(std::uint64_t offset) {
  while (current_ && current_->end <= offset) {
    current_ = stream_->next();
  }
  return current_ ? std::optional(Range{std::max(current_->begin, offset), current_->end}) : std::nullopt;
}

std::vector<Range> RangeCursor::within(Range stretch) {
  std::vector<Range> parts;
  while (!stretch.empty()) {
    const auto range = first_from(stretch.begin);
    if (!range || range->begin >= stretch.end) {
      break;
    }
    append_merged(parts, intersection(*range, stretch));
    stretch.begin = range->end;
  }
  return parts;
}

}  // namespace nvmeext
