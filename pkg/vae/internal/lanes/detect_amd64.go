package lanes

import "golang.org/x/sys/cpu"

func init() {
	if !cpu.X86.HasAVX2 {
		return
	}
	avx2 := &kernels{
		name: "AVX2", dense: denseAVX2, denseReLU: denseReLUAVX2, back: backAVX2, backReLU: backReLUAVX2,
		outer: outerAVX2, drain: drainAVX2, gather: gatherAVX2, scatter: scatterAVX2, prefetch: prefetchAVX2,
		divide: divideAVX2, peer: peerAVX2, sample: sampleAVX2, backSample: backSampleAVX2, compare: compareAVX2,
		moments: momentsAVX2, exp: expAVX2, adam: adamAVX2, exponents: exponentsAVX2, mix: mixAVX2, backMix: backMixAVX2,
	}
	use, available = avx2, append(available, avx2)
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ || !cpu.X86.HasAVX512VL {
		return
	}
	k := *avx2
	k.name, k.narrow = "AVX-512", avx2
	k.dense, k.denseReLU, k.back, k.backReLU = denseAVX512, denseReLUAVX512, backAVX512, backReLUAVX512
	k.outer, k.drain, k.gather, k.exp, k.adam = outerAVX512, drainAVX512, gatherAVX512, expAVX512, adamAVX512
	k.sample, k.backSample, k.compare = sampleAVX512, backSampleAVX512, compareAVX512
	use, available = &k, append(available, &k)
}
