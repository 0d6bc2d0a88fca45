#include "support/parallel.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <vector>

namespace epifront {
namespace {

TEST(TaskRanges, GiveAThreadItsOwnTasksAndThenTheOthers) {
  TaskRanges tasks(7, 3);
  EXPECT_EQ(tasks.next(0), 0);
  std::vector<std::size_t> taken;
  while (const std::optional<std::size_t> index = tasks.next(1)) taken.push_back(*index);
  EXPECT_THAT(taken, testing::ElementsAre(2, 3, 4, 5, 6, 1));
  EXPECT_EQ(tasks.next(2), std::nullopt);
}

TEST(ParallelFor, RunsEachTaskOnceWithAnyNumberOfThreads) {
  for (const int threads : {70, 3, 2, 1}) {
    for (const std::size_t count : {1001, 5, 0}) {
      std::vector<std::atomic<int>> calls(count);
      parallel_for(count, threads, [&](std::size_t index, std::size_t thread) {
        EXPECT_LT(thread, threads);
        ++calls[index];
      });
      for (const std::atomic<int>& number : calls) ASSERT_EQ(number, 1);
    }
  }
}

TEST(ParallelFor, PassesOnTheFailureOfTheLowestIndex) {
  const auto fail_from_40 = [](std::size_t index, std::size_t /*thread*/) {
    if (index >= 40) throw std::runtime_error(std::to_string(index));
  };
  EXPECT_THAT([&] { parallel_for(100, 2, fail_from_40); },
              testing::ThrowsMessage<std::runtime_error>(testing::StrEq("40")));
}

}  // namespace
}  // namespace epifront
