#pragma once

/// Marks what the shared library exports.
#define NVMEEXT_API __attribute__((visibility("default")))
