#pragma once

#include <memory>
#include <optional>

#include <nvmeext/copy/options.hpp>

namespace nvmeext {

/// When it returns, the destination holds the source's data, its other blocks within the source's length
/// read as zeros, and all is flushed. A refusal comes before the first write.
NVMEEXT_API Report clone(const Endpoint& source, const Endpoint& destination,
                         const CloneOptions& options = {});

/// Compares the source's length of both. The answer is `Report::equal`.
[[nodiscard]] NVMEEXT_API Report verify(const Endpoint& source, const Endpoint& destination,
                                        const ReadOptions& options = {});

/// Walks the extents of a source that hold data, merged and in order, in constant memory.
class NVMEEXT_API ExtentWalk {
 public:
  explicit ExtentWalk(const Endpoint& source, const ReadOptions& options = {});
  ExtentWalk(ExtentWalk&& other) noexcept;
  ExtentWalk& operator=(ExtentWalk&& other) noexcept;
  ~ExtentWalk();

  /// In blocks of `report().plan.source.block_size`.
  std::optional<Extent> next();
  /// The plan, and what has been read so far.
  Report report() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

enum class MapFormat { ddrescue, bmap };

/// Turns a walk that has not begun into a map for another tool, and hands the text over piece by piece.
NVMEEXT_API void write_map(ExtentWalk& walk, MapFormat format,
                           const std::function<void(const std::string&)>& write);

}  // namespace nvmeext
