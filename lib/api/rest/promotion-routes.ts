import { promotable } from "../../model/request.ts";
import type { Promotions } from "../../service/catalog/promotion.ts";
import { type AnyRoute, routesOf } from "./route.ts";

export interface PromotionService {
  promotions: Promotions;
}

const route = routesOf<PromotionService>();

export const promotionRoutes: AnyRoute<PromotionService>[] = [
  route({
    id: "promoteMetric",
    method: "POST",
    path: "/v1/promotions",
    summary: "Write an ad-hoc metric or dimension into a file, ready for a pull request. Nothing is deployed",
    body: promotable,
    handle: ({ promotions }, { body, actor }) => promotions.propose(body, actor),
  }),
];
