import { bundleProduct } from "./bundle.js";

await bundleProduct();
