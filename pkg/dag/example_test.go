package dag_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strconv"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

const value dag.Output[int] = "value"

// squareStep squares a number.
type squareStep struct{ N int }

func (s squareStep) Run(ctx context.Context, job *dag.Job) error {
	return value.Save(ctx, job, s.N*s.N)
}

// totalStep adds up the squares.
type totalStep struct{ Squares map[string]dag.Input[int] }

func (s totalStep) Run(ctx context.Context, job *dag.Job) error {
	total := 0
	if err := dag.LoadEach(ctx, job, s.Squares, func(_ string, square int) { total += square }); err != nil {
		return err
	}
	return value.Save(ctx, job, total)
}

var squares = dag.Define("squares", nil, func(g dag.Scope, upTo int) {
	for n := 1; n <= upTo; n++ {
		g.At("N", strconv.Itoa(n)).Cell(squareStep{n})
	}
	g.Add(totalStep{value.Gather(g, "square")})
})

// The second run has one more square, and computes only that and the total.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "store")
	check(err)
	defer os.RemoveAll(dir)
	store, err := artifact.Open(ctx, dir)
	check(err)
	defer store.Close()

	for _, upTo := range []int{3, 4} {
		plan, err := squares.Plan(upTo)
		check(err)
		g, err := plan.Graph(squares)
		check(err)
		before, err := g.Preview(ctx, store)
		check(err)
		for _, st := range before {
			if st.State == dag.Pending {
				fmt.Printf("%s, ", st.ID)
			}
		}
		end, err := (&dag.Session{Store: store}).Execute(ctx, g.Find("total", ""), artifact.Origin{})
		check(err)
		total, err := value.Read(ctx, store, end.Step)
		check(err)
		fmt.Println("gives", total)
	}
	// Output:
	// square 1, square 2, square 3, total, gives 14
	// square 4, total, gives 30
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
