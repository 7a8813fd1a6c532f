import { Controller, Get, Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import compression from "hopzip/compression";
import { address, announce, orders } from "./orders.js";

// The decorators are called by hand, so that this runs without a compiler.
class OrdersController {
  list() {
    return orders;
  }
}
const { prototype } = OrdersController;
Get()(prototype, "list", Object.getOwnPropertyDescriptor(prototype, "list"));
Controller("orders")(OrdersController);

class AppModule {}
Module({ controllers: [OrdersController] })(AppModule);

const app = await NestFactory.create(AppModule, { logger: ["error", "warn"] });
app.use(compression());

announce(await app.listen(address.port, address.host));
