package numeric

import "sync"

// Memo returns a function that remembers what build gave for recent sizes. A study
// has few sizes, and thousands of series of each. Nobody may change a result.
func Memo[Size comparable, T any](build func(Size) T) func(Size) T {
	const most = 32
	var mu sync.Mutex
	built := map[Size]func() T{}
	return func(size Size) T {
		mu.Lock()
		get := built[size]
		if get == nil {
			if len(built) == most {
				clear(built)
			}
			get = sync.OnceValue(func() T { return build(size) })
			built[size] = get
		}
		mu.Unlock()
		return get()
	}
}
