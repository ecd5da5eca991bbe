package dag

import (
	"math"
	"reflect"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// Shared marks a type that no step changes once it is saved, and that is decoded
// to just what was encoded. Steps that run in one process at about the same time
// then get one value: the one that was saved, or else one that is decoded once.
type Shared interface {
	// SharedBytes returns about how much memory the value takes.
	SharedBytes() int
}

const (
	sharedLimit = 256 << 20
	sharedIdle  = 10 * time.Second // after which a worker keeps none
)

// A shelf holds the shared values that a session has saved or read lately.
type shelf struct {
	mu    sync.Mutex
	items *simplelru.LRU[shelfKey, *shelved]
	bytes int
	idle  *time.Timer
}

type shelfKey struct {
	artifact.Digest
	reflect.Type
}

type shelved struct {
	reading sync.Mutex
	value   Shared
	bytes   int
}

// share returns the value of a blob, and calls read unless the shelf has it.
func share[T any](s *shelf, digest artifact.Digest, read func() (T, error)) (T, error) {
	if !reflect.TypeFor[T]().Implements(reflect.TypeFor[Shared]()) {
		return read()
	}
	key := shelfKey{digest, reflect.TypeFor[T]()}
	item := s.place(key)
	item.reading.Lock()
	defer item.reading.Unlock()
	if item.value == nil {
		v, err := read()
		if err != nil {
			return v, err
		}
		item.value = any(v).(Shared)
		s.weigh(key, item)
	}
	return item.value.(T), nil
}

func (s *shelf) place(key shelfKey) *shelved {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.items == nil {
		s.items, _ = simplelru.NewLRU(math.MaxInt, func(_ shelfKey, item *shelved) { s.bytes -= item.bytes }) // Any size above 0 will do.
		s.idle = time.AfterFunc(sharedIdle, func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.items.Purge()
		})
	}
	s.idle.Reset(sharedIdle)
	item, ok := s.items.Get(key)
	if !ok {
		item = new(shelved)
		s.items.Add(key, item)
	}
	return item
}

func (s *shelf) weigh(key shelfKey, item *shelved) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if kept, _ := s.items.Peek(key); kept == item {
		item.bytes = item.value.SharedBytes()
		for s.bytes += item.bytes; s.bytes > sharedLimit; {
			s.items.RemoveOldest()
		}
	}
}
