// The one interface of on-disk formats: given an area, say what of it is free, and which volumes lie in it.
#pragma once

#include <exception>
#include <string>

#include "formats/area.hpp"
#include "formats/format.hpp"

namespace nvmeext::formats {

/// A layer within another. It is identified and read in its turn, unless it has a `whole_reason`.
struct InnerVolume {
  std::string name;
  std::vector<Range> pieces;  ///< In the volume's own order.
  std::string whole_reason;
};

/// In the area's bytes. A reader sets the span and the sector size first, because they outlast a Doubt.
/// Nothing may rely on free space reading as zeros in the copy: inside LUKS it reads as noise.
struct Findings {
  std::uint64_t span_bytes = 0;
  std::uint64_t largest_sector_size = 0;
  std::vector<Range> free;                 ///< In order. An estimate may leave it empty,
  std::uint64_t estimated_free_bytes = 0;  ///< and set this instead.
  std::vector<InnerVolume> volumes;
};

/// At either effort, a reader checks whether the volume was left clean.
using FormatReader = void(const Area& area, Effort effort, Findings& found);

/// What a reader throws to have its layer copied whole. The reason completes "copied whole, because".
struct Doubt : std::exception {
  enum class Kind {
    damaged,   ///< The remedy is the format's repair tool.
    unclean,   ///< Its state makes any map unsafe, also another tool's. The reason names the remedy.
    shadowed,  ///< It is clean, but something within it still reads its free space.
    declined,  ///< Nothing is wrong with it, but it is of a kind that is not read.
  };

  Doubt(Kind its_kind, std::string its_reason) : kind(its_kind), reason(std::move(its_reason)) {}
  const char* what() const noexcept override { return reason.c_str(); }

  Kind kind;
  std::string reason;
};

[[noreturn]] inline void damaged(std::string reason) { throw Doubt(Doubt::Kind::damaged, std::move(reason)); }
[[noreturn]] inline void unclean(std::string reason) { throw Doubt(Doubt::Kind::unclean, std::move(reason)); }
[[noreturn]] inline void decline(std::string reason) {
  throw Doubt(Doubt::Kind::declined, std::move(reason));
}

inline void require(bool sound, const char* otherwise) {
  if (!sound) {
    damaged(otherwise);
  }
}

/// A feature that we do not know may keep data anywhere, and may have its own way of being unclean.
inline void require_known_features(std::uint64_t features, std::uint64_t known) {
  if ((features & ~known) != 0) {
    unclean("it has features that this version does not know");
  }
}

/// Notes that the layer has `count` units, which must fit the area.
inline void set_span(const Area& area, std::uint64_t count, std::uint64_t unit, Findings& found) {
  found.span_bytes = count > UINT64_MAX / unit ? UINT64_MAX : count * unit;
  require(found.span_bytes <= area.size(), "it is larger than its partition or volume");
}

}  // namespace nvmeext::formats
