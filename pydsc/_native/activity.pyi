from .._arrays import Bools, Float32s, Int32s

class Band:
    def __init__(self, in_key: Bools, columns: Int32s, width: int) -> None: ...
    def column_means(self, indices: Int32s, unknown: int) -> Float32s: ...
    def activity(self, indices: Int32s, codes: Int32s, unknown: int) -> Float32s: ...
    def scales(
        self,
        usual: Float32s,
        own: Float32s,
        coarser: Float32s | None,
        finer: Float32s | None,
        other_lead: Float32s | None,
        simd: int = 0,
    ) -> Float32s: ...
