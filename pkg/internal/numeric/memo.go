package numeric

import (
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
)

// Memo returns a function that remembers what build gave for recent sizes. A study
// has few sizes, and thousands of series of each. Nobody may change a result.
func Memo[Size comparable, T any](build func(Size) T) func(Size) T {
	built, _ := lru.New[Size, func() T](32) // It fails only for a size below 1.
	return func(size Size) T {
		get := sync.OnceValue(func() T { return build(size) })
		if earlier, found, _ := built.PeekOrAdd(size, get); found {
			get = earlier
		}
		return get()
	}
}
