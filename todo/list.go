package todo

import (
	"fmt"
	"net/http"
	"strconv"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/pep"
)

const pageSize = 1000

// listedTodo carries hints for a page's buttons. They guard nothing: the PDP is
// asked again when a button is pressed.
type listedTodo struct {
	Todo
	CannotUpdate, CannotDelete bool
}

func (h handlers) list(c *gin.Context) {
	after, limit, err := readPage(c)
	if err != nil {
		pep.Abort(c, err)
		return
	}
	todos, next, err := h.store.list(c.Request.Context(), after, limit)
	if err != nil {
		pep.Abort(c, err)
		return
	}
	if next != 0 {
		c.Header("Link", fmt.Sprintf(`</todos?after=%d&limit=%d>; rel="next"`, next, limit))
	}
	respond(c, h.withHints(c, todos), nil)
}

func readPage(c *gin.Context) (after int64, limit int, err error) {
	if after, err = strconv.ParseInt(c.DefaultQuery("after", "0"), 10, 64); err != nil || after < 0 {
		return 0, 0, refusal(http.StatusBadRequest, "after must come from a Link header")
	}
	if limit, err = strconv.Atoi(c.DefaultQuery("limit", strconv.Itoa(pageSize))); err != nil || limit < 1 {
		return 0, 0, refusal(http.StatusBadRequest, "limit must be a whole number, at least 1")
	}
	return after, min(limit, pageSize), nil
}

// withHints asks about every todo in one batch. Without an answer the list is
// still served, with everything locked.
func (h handlers) withHints(c *gin.Context, todos []Todo) []listedTodo {
	canUpdate, canDelete := &authzen.Action{Name: "can_update_todo"}, &authzen.Action{Name: "can_delete_todo"}
	questions := make([]authzen.Item, 0, 2*len(todos))
	for _, todo := range todos {
		resource := new(h.resourceOf(todo))
		questions = append(questions, authzen.Item{Action: canUpdate, Resource: resource}, authzen.Item{Action: canDelete, Resource: resource})
	}
	decisions, err := h.enforce.Ask(c, questions)
	if err != nil {
		_ = c.Error(fmt.Errorf("the list has no hints: %w", err))
		decisions = make([]authzen.Decision, len(questions))
	}
	listed := make([]listedTodo, len(todos))
	for i, todo := range todos {
		listed[i] = listedTodo{todo, !decisions[2*i].Allowed, !decisions[2*i+1].Allowed}
	}
	return listed
}
