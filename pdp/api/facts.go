package api

import (
	"context"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/pdp"
)

func (h handlers) registerFacts(read, write gin.IRoutes, facts *pdp.PDP, recorder Recorder) {
	read.POST("/v1/facts/read", h.serve(strictly(facts.ReadFacts)))
	read.POST("/v1/facts/history", h.serve(strictly(facts.History)))
	write.POST("/v1/facts/write", h.serve(strictly(func(ctx context.Context, change pdp.Change) (pdp.WriteResult, error) {
		result, err := facts.Write(ctx, change)
		recorder.RecordWrite(ctx, change, result.Zookie, err)
		return result, err
	})))
}
