#include "io/result/output_file.hpp"

#include <gmock/gmock.h>

#include <fstream>

#include "io/result/format.hpp"
#include "io/result_folder.hpp"

namespace epifront {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class SafeOutput : public ResultFolder {
 protected:
  void write(double number, const std::optional<Sidecar>& sidecar = {}) {
    OutputFile output(path);
    output.create("sweep", {}).set_number("number", number);
    output.commit(sidecar);
  }

  const Sidecar line{{0, 1}, {}, {}, {"u"}};
};

TEST_F(SafeOutput, AnEarlierResultStaysUntilTheNewOneIsWhole) {
  write(1);
  OutputFile output(path);
  output.create("sweep", {}).set_number("number", 2);
  output.flush();
  EXPECT_EQ(open_result(path).number("number"), 1);
  output.commit();
  EXPECT_EQ(open_result(path).number("number"), 2);
  EXPECT_EQ(open_result(path).text("status"), "complete");
}

TEST_F(SafeOutput, AReaderOfTheEarlierResultIsUndisturbed) {
  write(1);
  const hdf5::File earlier = open_result(path);
  write(2);
  EXPECT_EQ(earlier.number("number"), 1);
}

TEST_F(SafeOutput, WorkThatIsDroppedLeavesNothing) {
  OutputFile(path).create("sweep", {});
  EXPECT_THAT(names(), ElementsAre());
}

TEST_F(SafeOutput, ASecondWriterIsRefusedUntilTheFirstHasGone) {
  {
    const OutputFile first(path);
    for (int attempt = 0; attempt < 2; ++attempt) {
      EXPECT_THAT([&] { write(1); }, ThrowsMessage<InputError>(HasSubstr("another run")));
    }
  }
  write(1);
  EXPECT_THAT(names(), ElementsAre("out.h5"));
}

TEST_F(SafeOutput, AFileThatAppearsDuringTheWorkIsKept) {
  OutputFile output(path);
  output.create("sweep", {});
  std::ofstream(path) << "notes";
  EXPECT_THAT([&] { output.commit(); }, ThrowsMessage<WriteError>(HasSubstr("out.h5.partial")));
  EXPECT_EQ(first_bytes(path, 99), "notes");
  EXPECT_EQ(open_result(output.partial_path()).text("status"), "complete");
}

TEST_F(SafeOutput, ASidecarDoesNotOutliveItsResult) {
  write(1, line);
  EXPECT_THAT(names(), ElementsAre("out.h5", "out.xdmf2"));
  write(2);
  EXPECT_THAT(names(), ElementsAre("out.h5"));
}

TEST_F(SafeOutput, ALinkKeepsPointingAtTheResult) {
  std::filesystem::create_symlink("target.h5", path);
  write(1);
  write(2);
  EXPECT_TRUE(std::filesystem::is_symlink(path));
  EXPECT_EQ(open_result(folder / "target.h5").number("number"), 2);
}

TEST_F(SafeOutput, AStoppedFileCanBeFilledInLater) {
  const std::vector<double> one{7};
  {
    OutputFile output(path);
    const hdf5::File& file = output.create("sweep", {});
    file.add_blank("values", {file.add_index_axis("run", 2)}).write({0}, {1}, one);
    output.stop("interrupted");
  }
  EXPECT_THAT(open_result(folder / "out.h5.partial").dataset("values").numbers(),
              ElementsAre(7, testing::IsNan()));
  OutputFile output(path);
  output.reopen().dataset("values").write({1}, {1}, one);
  output.commit();
  EXPECT_THAT(open_result(path).dataset("values").numbers(), ElementsAre(7, 7));
}

TEST_F(SafeOutput, AResultTooLargeForTheDiskIsRefused) {
  EXPECT_THAT([&] { OutputFile(path).check_room(1e18); },
              ThrowsMessage<InputError>(HasSubstr("snapshots_every")));
}

}  // namespace
}  // namespace epifront
